"""What planning costs in time, memory and bandwidth."""
