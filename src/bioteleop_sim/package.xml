<?xml version="1.0"?>
<package format="3">
  <name>bioteleop_sim</name>
  <version>0.1.0</version>
  <description>Physics engines, tasks, the virtual user and device emulators.</description>
  <maintainer email="maintainers@bioteleop.example">bioteleop maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bioteleop_core</exec_depend>
  <exec_depend>bioteleop_description</exec_depend>
  <exec_depend>bioteleop_devices</exec_depend>
  <exec_depend>bioteleop_robots</exec_depend>
  <exec_depend>libosmesa6-dev</exec_depend>
  <exec_depend>python3-mujoco-pip</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>ros_gz_bridge</exec_depend>
  <exec_depend>ros_gz_interfaces</exec_depend>
  <exec_depend>ros_gz_sim</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
