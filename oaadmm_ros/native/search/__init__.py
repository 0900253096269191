"""The local search: hybrid A* over the free space along a route. docs/manoeuvres.md describes it."""
