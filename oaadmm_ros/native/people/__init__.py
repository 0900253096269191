"""Lines of sight, and drives among people, in C."""
