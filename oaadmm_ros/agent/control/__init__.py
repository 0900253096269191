"""Between the plan and the actuators: what they will do with the commands in flight, and the next command."""
