"""The parts of the CARLA adapter that need no ROS."""
