"""A scenario in Gazebo, on its stock plugins, with the same nodes and parameter files as on a real vehicle."""
