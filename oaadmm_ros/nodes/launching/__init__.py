"""What to start, described once for `oaadmm run` and for the launch files. Nothing here imports rclpy."""
