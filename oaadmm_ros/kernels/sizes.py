"""Sizes that the compiled kernels and their callers share."""

COPY_COUNTS = (1, 2, 4, 8, 16)  # neighbours that a z-update kernel exists for
LIMIT_SAMPLES = 512  # in the table of speed limits along a path
LIMIT_SPACING = 0.5  # m
