"""Gazebo without ROS: the vehicle that follows setpoints by twists, and the world it flies in."""
