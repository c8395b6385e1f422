"""`bioteleop doctor`. Nothing here imports ROS or a device until a check needs it."""
