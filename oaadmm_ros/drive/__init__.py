"""Between the planner and a base that knows only speed set-points. It does no I/O and reads no clock."""
