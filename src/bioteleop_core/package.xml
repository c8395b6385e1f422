<?xml version="1.0"?>
<package format="3">
  <name>bioteleop_core</name>
  <version>0.1.0</version>
  <description>Signal processing, recordings, decoders, arbiters and the guard, free of ROS.</description>
  <maintainer email="maintainers@bioteleop.example">bioteleop maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>mcap-ros2-support</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-sklearn</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>xacro</exec_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-hypothesis</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
