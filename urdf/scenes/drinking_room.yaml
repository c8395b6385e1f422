# For `drink`: a room of 8 x 5 m (x from -1 to 7, y from -2.5 to 2.5). The chair starts at the origin,
# facing +x. It passes to the right of obstacle_1, parks facing the table, and leaves by the door of
# 1.15 m in the far wall, at (7, 1.2).
# The best parking place faces +x with the chair's origin 0.9 m short of bottle_2 and 0.1 m to its
# left: about (4.25, -1.1). The arm reaches from 0.2 m nearer or further, and 0.2 m to either side.
version: 1
robot:
  at: [0, 0, 0]
  axes: {joint_1: 0, joint_2: 3.578, joint_3: 5.833, joint_4: 1.571, joint_5: 4.712, joint_6: -0.886}
bodies:
  wall_back:
    at: [-1.05, 0, 0]
    shapes: [{box: [0.1, 5.2, 1.2], at: [0, 0, 0.6], colour: &plaster [0.85, 0.84, 0.8]}]
  wall_left:
    at: [3, 2.55, 0]
    shapes: &long_wall [{box: [8, 0.1, 1.2], at: [0, 0, 0.6], colour: *plaster}]
  wall_right: {at: [3, -2.55, 0], shapes: *long_wall}
  wall_far_left:
    at: [7.05, 2.2375, 0]
    shapes: [{box: [0.1, 0.725, 1.2], at: [0, 0, 0.6], colour: *plaster}]
  wall_far_right:
    at: [7.05, -1.0375, 0]
    shapes: [{box: [0.1, 3.125, 1.2], at: [0, 0, 0.6], colour: *plaster}]
  door_left:
    at: [7.05, 1.825, 0]
    shapes: &post [{box: [0.1, 0.1, 2.0], at: [0, 0, 1.0], colour: [0.45, 0.36, 0.28]}]
  door_right: {at: [7.05, 0.575, 0], shapes: *post}
  obstacle_1:
    at: [2.2, 0.3, 0]
    jitter: [0.2, 0.15]
    shapes: &crate [{box: [0.5, 0.5, 0.6], at: [0, 0, 0.3], colour: [0.55, 0.5, 0.42]}]
  obstacle_2:
    at: [1.6, -2.1, 0]
    jitter: [0.3, 0.1]
    shapes: &bin [{cylinder: [0.2, 0.7], at: [0, 0, 0.35], colour: [0.4, 0.43, 0.47]}]
  obstacle_3: {at: [3.4, 2.0, 0], jitter: [0.3, 0.1], shapes: *crate}
  obstacle_4: {at: [6.4, -0.1, 0], jitter: [0.15, 0.1], shapes: *bin}
  table:  # closed down to the floor, so that a low laser sees its whole outline
    at: [5.35, -1.2, 0]
    jitter: [0.2, 0.2]
    shapes:
      - {box: [0.7, 1.2, 0.04], at: [0, 0, 0.7], colour: [0.66, 0.56, 0.44]}
      - {box: [0.68, 1.18, 0.68], at: [0, 0, 0.34], colour: [0.5, 0.42, 0.33]}
  bottle_1:  # its origin is its middle, and the straw's tip is 0.18 m above that
    relative_to: table
    at: [-0.2, 0.2, 0.81]
    jitter: [0.03, 0.02]
    mass_kg: 0.3
    shapes:
      - {cylinder: [0.03, 0.18], colour: [0.85, 0.08, 0.08]}
      - &straw {cylinder: [0.004, 0.09], at: [0, 0, 0.135], colour: [0.95, 0.95, 0.95]}
  bottle_2:
    relative_to: table
    at: [-0.2, 0, 0.81]
    jitter: [0.03, 0.02]
    mass_kg: 0.3
    shapes: [{cylinder: [0.03, 0.18], colour: [0.08, 0.7, 0.12]}, *straw]
  bottle_3:
    relative_to: table
    at: [-0.2, -0.2, 0.81]
    jitter: [0.03, 0.02]
    mass_kg: 0.3
    shapes: [{cylinder: [0.03, 0.18], colour: [0.08, 0.2, 0.9]}, *straw]
