"""Sizes and layouts that the compiled kernels and their callers share."""

LIMIT_SAMPLES = 512  # in the table of speed limits along a path
LIMIT_SPACING = 0.5  # m

NEAR = 2.5  # m over the clearance, at some stage, for two plans to be coupled
COPY_COUNTS = (1, 2, 4, 8, 16)  # neighbours that an ADMM kernel exists for

# An ADMM kernel takes one stage: a row for the vehicle itself, then one for each neighbour.
Z, MULTIPLIER, RHO, MU = slice(0, 2), slice(2, 4), 4, 5
KEPT = 6  # these columns are its state, which it returns; the others are what `encounter` returns
X, SLACK, NORMAL, PHI, DISTANCE = slice(6, 8), 8, slice(9, 11), 11, 12
THEIRS = slice(13, 18)  # the neighbour's z, lambda and rho for the vehicle
COLUMNS = 18
RULES = slice(8, 15)  # in the vehicle's own row
