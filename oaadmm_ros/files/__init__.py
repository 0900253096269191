"""Reads users' files as they come, within stated limits."""
