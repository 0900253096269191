"""Whether every vehicle gets there."""
