"""Everything on which it depends that vehicles do not touch. docs/safety.md has the argument."""
