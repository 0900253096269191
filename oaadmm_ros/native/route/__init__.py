"""The global route between walls: a hybrid A* from a pose to a pose. docs/floors.md describes it."""
