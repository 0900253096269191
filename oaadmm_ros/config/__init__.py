"""Parameters, settings and time grids, and reading the files that users write."""
