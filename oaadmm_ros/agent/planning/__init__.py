"""The reference path, and the constraints and station bounds that the layers above exchange."""
