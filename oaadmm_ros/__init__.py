"""Vehicles that settle conflicts among themselves. docs/api.md lists what is public."""

import os

# The arrays are small. A BLAS thread for each core would only take time from the other vehicles' processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
