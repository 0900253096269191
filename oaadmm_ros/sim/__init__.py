"""The world around the agents: scenario, plant, radio, and the in-process loop."""
