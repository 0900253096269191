"""Inner loops as CasADi functions of one vector. They are compiled at build time; only sizes.py is imported later."""
