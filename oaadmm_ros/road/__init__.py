"""Geometry: a route as given, the line a vehicle can steer along it, the path it commits to, and shared zones."""
