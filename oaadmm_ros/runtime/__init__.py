"""An agent as the simulator and the vehicle node both run it."""
