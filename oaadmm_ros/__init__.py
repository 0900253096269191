"""Vehicles that settle conflicts among themselves. docs/api.md lists what is public."""
