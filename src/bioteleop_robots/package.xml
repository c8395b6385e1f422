<?xml version="1.0"?>
<package format="3">
  <name>bioteleop_robots</name>
  <version>0.1.0</version>
  <description>Robot back ends and their dead-man.</description>
  <maintainer email="maintainers@bioteleop.example">bioteleop maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bioteleop_core</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
