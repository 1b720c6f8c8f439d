<?xml version="1.0"?>
<package format="3">
  <name>radiomap</name>
  <version>0.3.0</version>
  <description>Map radio coverage with a drone.</description>
  <maintainer email="maintainers@radiomap.invalid">The radiomap maintainers</maintainer>
  <license>Unspecified</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <!-- rviz2 and ros_gz_bridge are optional: a companion computer needs neither. Python libraries are in setup.py. -->

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
