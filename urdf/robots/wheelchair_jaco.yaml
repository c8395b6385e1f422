# A powered wheelchair with a Kinova JACO (j2s6s200). Units are metres, radians and seconds.
# Stowed, the arm is folded beside the right knee, with the hand level across the lap:
# {joint_1: 0, joint_2: 3.578, joint_3: 5.833, joint_4: 1.571, joint_5: 4.712, joint_6: -0.886}
version: 1
urdf: wheelchair_jaco.urdf.xacro
tool: grasp_center
wheels:
  left: joint_left_wheel
  right: joint_right_wheel
  radius_m: 0.1
  track_m: 0.4
  max_speed_m_s: 0.5
axes:
  base_forward: {max_speed: 0.3, max_acceleration: 0.4, braking: 0.8}
  base_turn: {max_speed: 0.6, max_acceleration: 1.0, braking: 2.0}
  joint_1: &large
    joints: [joint_1]
    max_speed: 0.628
    max_acceleration: 1.5
    braking: 3.0
    stiffness: 3000
  joint_2: {<<: *large, joints: [joint_2]}
  joint_3: {<<: *large, joints: [joint_3]}
  joint_4: &small
    joints: [joint_4]
    max_speed: 0.837
    max_acceleration: 2.0
    braking: 4.0
    stiffness: 500
  joint_5: {<<: *small, joints: [joint_5]}
  joint_6: {<<: *small, joints: [joint_6]}
  gripper:  # the gap between the jaws
    joints: [joint_finger_left, joint_finger_right]
    max_speed: 0.08
    max_acceleration: 0.4
    braking: 0.8
    stiffness: 2000
    squeezes: true
