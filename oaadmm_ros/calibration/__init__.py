"""Measures a stock vehicle, and finds the bounds that hold for it."""
