"""Code generation, the MPC and the kernels, and their loader."""
