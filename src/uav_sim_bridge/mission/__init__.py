"""One flight from take-off to landing, with no ROS."""
