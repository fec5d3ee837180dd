"""The ROS 2 nodes, one per file. What they share is in `support`."""
