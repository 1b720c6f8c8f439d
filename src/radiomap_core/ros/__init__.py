"""What the three nodes share on the ROS side: topics, message conversions and a base node."""
