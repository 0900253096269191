"""Checks the invariant of docs/safety.md and its assumptions from true poses. It shares no geometry with the agent."""
