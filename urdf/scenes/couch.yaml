# For `feed`: a person on a couch, facing +y, and a cereal bar between the robot's fingers.
version: 1
robot:
  at: [0, 0, 0]
  jitter: [0.1, 0.02]
  # The fingers start a little narrower than the bar, so they squeeze it.
  axes: {lift: 0.3, wrist_yaw: 1.5708, gripper: -0.22}
bodies:
  bar:  # held at its middle; its tip is the +x end of its first shape
    relative_to: robot
    at: [0.262, -0.145, 0.416]
    mass_kg: 0.04
    shapes:
      - {box: [0.15, 0.03, 0.024], colour: [0.76, 0.55, 0.25]}
  couch:
    at: [0.7, -1.0, 0]
    jitter: [0.15, 0.04]
    shapes:
      - {box: [1.4, 0.7, 0.42], at: [0, 0, 0.21], colour: [0.3, 0.4, 0.55]}
      - {box: [1.4, 0.15, 0.5], at: [0, -0.275, 0.67], colour: [0.3, 0.4, 0.55]}
  legs:
    relative_to: couch
    at: [0, 0, 0]
    shapes:
      - {box: [0.34, 0.5, 0.14], at: [0, 0.2, 0.49], colour: [0.22, 0.24, 0.3]}
      - {box: [0.34, 0.13, 0.45], at: [0, 0.42, 0.225], colour: [0.22, 0.24, 0.3]}
  person:
    relative_to: couch
    at: [0, -0.05, 1.07]
    jitter: [0.02, 0.01, 0.05]
    shapes:
      - {sphere: [0.11], colour: [0.8, 0.62, 0.5], head: true}
      - {cylinder: [0.15, 0.6], at: [0, -0.01, -0.41], colour: [0.7, 0.3, 0.3]}
  mouth:
    relative_to: person
    at: [0, 0.103, -0.04]
    shapes:
      - {box: [0.05, 0.008, 0.014], colour: [0.55, 0.15, 0.18]}
