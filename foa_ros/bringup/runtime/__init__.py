"""Runs a graph of nodes as child processes, without `ros2 launch` and without importing ROS."""
