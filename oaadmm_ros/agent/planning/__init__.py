"""The reference path and the speed profile, and the values that the layers above exchange."""
