"""The x-update's optimal control problem: model.py and problem.py at build time, solver.py at run time."""
