# Hello Robot Stretch RE2 with the dexterous wrist. Units are metres, radians and seconds.
# An axis's range is its joints' in the URDF, narrowed here where the vendor's driver allows less.
version: 1
urdf: stretch.urdf.xacro
tool: link_grasp_center
# From hello-robot-stretch-urdf, the extra [meshes].
vendor_urdf: stretch_urdf/RE2V0/stretch_description_RE2V0_tool_stretch_dex_wrist.urdf
wheels:
  left: joint_left_wheel
  right: joint_right_wheel
  radius_m: 0.0508
  track_m: 0.3153
  max_speed_m_s: 0.3
# An effort further than `limit` outside `holding` is a contact. `holding` allows for the robot's own
# weight and a load of 1 kg, and `limit` for acceleration. Both are in N or N m, as simulated.
axes:
  base_forward:
    max_speed: 0.3
    max_acceleration: 0.3
    braking: 0.4
    contact: {limit: 50, near_head: 45}
  base_turn:
    max_speed: 1.0
    max_acceleration: 1.9
    braking: 2.5
    contact: {limit: 15}
  lift:
    joints: [joint_lift]
    max_speed: 0.15
    max_acceleration: 0.3
    braking: 0.3
    stiffness: 20000
    contact: {holding: [38, 48], limit: 22, near_head: 12}
  arm:
    joints: [joint_arm_l3, joint_arm_l2, joint_arm_l1, joint_arm_l0]
    max_speed: 0.4
    max_acceleration: 0.3
    braking: 0.4
    stiffness: 10000
    contact: {limit: 25, near_head: 12}
  wrist_yaw:
    joints: [joint_wrist_yaw]
    lower: -1.41
    max_speed: 2.0
    max_acceleration: 4.0
    braking: 6.0
    contact: {limit: 2.2, near_head: 1.6}
  wrist_pitch:
    joints: [joint_wrist_pitch]
    upper: 0.45
    max_speed: 2.0
    max_acceleration: 4.0
    braking: 6.0
    contact: {holding: [-1.5, 3.0], limit: 2.5, near_head: 1.5}
  wrist_roll:
    joints: [joint_wrist_roll]
    lower: -2.91
    upper: 2.91
    max_speed: 2.0
    max_acceleration: 4.0
    braking: 6.0
    contact: {holding: [-0.5, 0.5], limit: 1.8, near_head: 1.2}
  gripper:  # the angle between the fingers; their tips meet at the lower end
    joints: [joint_gripper_finger_left, joint_gripper_finger_right]
    lower: -0.35
    max_speed: 1.0
    max_acceleration: 4.0
    braking: 6.0
    stiffness: 40
    squeezes: true  # it keeps pressing on what it holds
