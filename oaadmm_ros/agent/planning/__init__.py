"""The reference path, and the constraints and ceilings that the layers above exchange."""
