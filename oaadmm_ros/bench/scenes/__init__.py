"""Seeded scenarios, as the mappings that a scenario file holds."""
