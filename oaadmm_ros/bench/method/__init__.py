"""What OA-ADMM and its settings do for the ride."""
