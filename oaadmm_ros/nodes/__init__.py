"""The rclpy adapters. They convert and forward; no other package imports rclpy."""
