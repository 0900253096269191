"""Leaving the route, and coming back to it. docs/manoeuvres.md describes it."""
