"""The bridge's ROS wiring: its topics, what it shows in RViz, and its link to Gazebo."""
