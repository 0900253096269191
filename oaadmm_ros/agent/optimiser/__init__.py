"""The trajectory: an acados MPC inside OA-ADMM. A mistake here costs time and comfort."""
