"""The bridge's ROS wiring: what it shows in RViz, and its link to Gazebo."""
