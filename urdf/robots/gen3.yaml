# A Kinova Gen3 with seven joints and a gripper. Units are metres, radians and seconds.
version: 1
urdf: gen3.urdf.xacro
tool: grasp_center
ready:  # Kinova's Home, but for the wrist: the hand points down
  joint_1: 0.0
  joint_2: 0.26
  joint_3: 3.1416
  joint_4: -1.75
  joint_5: 0.0
  joint_6: -1.13
  joint_7: 1.5708
  gripper: 0.08
# Efforts may be `limit` outside what holds the arm up. The limits allow for acceleration, and are in
# N m, as simulated. The speeds are below the robot's own, which are 1.2 to 1.4 rad/s.
load_kg: 0.5
axes:
  joint_1: &large
    joints: [joint_1]
    max_speed: 0.8
    max_acceleration: 3.0
    braking: 4.0
    stiffness: 4000
    contact: {holding: gravity, limit: 12, near_head: 9}
  joint_2: {<<: *large, joints: [joint_2]}
  joint_3: {<<: *large, joints: [joint_3]}
  joint_4: {<<: *large, joints: [joint_4]}
  joint_5: &small
    joints: [joint_5]
    max_speed: 0.8
    max_acceleration: 4.0
    braking: 6.0
    stiffness: 800
    contact: {holding: gravity, limit: 4, near_head: 3}
  joint_6: {<<: *small, joints: [joint_6]}
  joint_7: {<<: *small, joints: [joint_7]}
  gripper:  # the gap between the jaws
    joints: [jaw_left, jaw_right]
    max_speed: 0.08
    max_acceleration: 0.8
    braking: 1.6
    stiffness: 3000
    squeezes: true
