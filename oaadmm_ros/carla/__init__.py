"""All of CARLA: the adapter, its cars, and launching."""
