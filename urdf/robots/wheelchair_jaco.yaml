# A powered wheelchair with a Kinova JACO (j2s6s200). Units are metres, radians and seconds.
version: 1
urdf: wheelchair_jaco.urdf.xacro
tool: grasp_center
wheels:
  left: joint_left_wheel
  right: joint_right_wheel
  radius_m: 0.1
  track_m: 0.4
  max_speed_m_s: 0.5
stowed:  # folded beside the right knee, with the hand level across the lap
  axes: {joint_1: 0, joint_2: 3.578, joint_3: 5.833, joint_4: 1.571, joint_5: 4.712, joint_6: -0.886}
  tolerance: 0.05
rider: {head: rider_head, head_radius_m: 0.1}
scanner:
  link: laser
  footprint: {front_m: 0.4, back_m: 0.4, side_m: 0.3}  # with the rider and the stowed arm
# The arm's efforts may be `limit` outside what holds it up with any load to `load_kg`. The limits
# allow for acceleration, and are in N or N m, as simulated.
load_kg: 0.5
axes:
  base_forward: {max_speed: 0.3, max_acceleration: 0.4, braking: 0.8, contact: {limit: 220}}
  base_turn: {max_speed: 0.6, max_acceleration: 1.0, braking: 2.0, contact: {limit: 50}}
  joint_1: &large
    joints: [joint_1]
    max_speed: 0.628
    max_acceleration: 1.5
    braking: 3.0
    stiffness: 3000
    contact: {holding: gravity, limit: 15, near_head: 8}
  joint_2: {<<: *large, joints: [joint_2]}
  joint_3: {<<: *large, joints: [joint_3]}
  joint_4: &small
    joints: [joint_4]
    max_speed: 0.837
    max_acceleration: 2.0
    braking: 4.0
    stiffness: 500
    contact: {holding: gravity, limit: 5, near_head: 3}
  joint_5: {<<: *small, joints: [joint_5]}
  joint_6: {<<: *small, joints: [joint_6]}
  gripper:  # the gap between the jaws
    joints: [joint_finger_left, joint_finger_right]
    max_speed: 0.08
    max_acceleration: 0.4
    braking: 0.8
    stiffness: 2000
    squeezes: true
