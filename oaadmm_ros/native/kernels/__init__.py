"""Inner loops as CasADi functions of one vector. They are compiled at build time; nothing here is imported later."""
