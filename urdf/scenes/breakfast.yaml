# For `pour`: a carafe of beads beside a plate, on a table in front of a seated person.
version: 1
mujoco_only: true  # Gazebo's stiff contacts throw the beads out of the carafe
robot:
  at: [0, 0, 0]
  jitter: [0.1, 0.03]
  axes: {lift: 0.3, wrist_yaw: 1.57}
bodies:
  table:
    at: [0.75, -0.9, 0]
    shapes:
      - {box: [1.0, 0.7, 0.04], at: [0, 0, 0.7], colour: [0.6, 0.42, 0.25]}
      - {cylinder: [0.04, 0.68], at: [0, 0, 0.34], colour: [0.45, 0.3, 0.18]}
      - {cylinder: [0.22, 0.02], at: [0, 0, 0.01], colour: [0.45, 0.3, 0.18]}
  plate:  # its first shape is its bottom
    at: [0.95, -0.76, 0.72]
    jitter: [0.05, 0.04]
    shapes:
      - {box: [0.24, 0.24, 0.01], at: [0, 0, 0.005], colour: &china [0.95, 0.95, 0.97]}
      - {box: [0.01, 0.26, 0.035], at: [0.125, 0, 0.0175], colour: *china}
      - {box: [0.01, 0.26, 0.035], at: [-0.125, 0, 0.0175], colour: *china}
      - {box: [0.24, 0.01, 0.035], at: [0, 0.125, 0.0175], colour: *china}
      - {box: [0.24, 0.01, 0.035], at: [0, -0.125, 0.0175], colour: *china}
  carafe:  # gripped at its origin
    at: [0.55, -0.68, 0.8]
    jitter: [0.08, 0.04]
    mass_kg: 0.25
    shapes:
      - {box: [0.066, 0.066, 0.03], at: [0, 0, -0.065], colour: &glass [0.45, 0.7, 0.85]}
      - {box: [0.008, 0.066, 0.11], at: [0.029, 0, 0.005], colour: *glass}
      - {box: [0.008, 0.066, 0.11], at: [-0.029, 0, 0.005], colour: *glass}
      - {box: [0.05, 0.004, 0.11], at: [0, 0.031, 0.005], colour: *glass}
      - {box: [0.05, 0.004, 0.11], at: [0, -0.031, 0.005], colour: *glass}
  bead_1: &bead
    relative_to: carafe
    at: [-0.0165, -0.0165, -0.042]
    jitter: [0.0002, 0.0002]
    mass_kg: 0.003
    shapes:
      - {sphere: [0.008], colour: [0.9, 0.6, 0.15]}
  bead_2: {<<: *bead, at: [-0.0165, 0, -0.042]}
  bead_3: {<<: *bead, at: [-0.0165, 0.0165, -0.042]}
  bead_4: {<<: *bead, at: [0, -0.0165, -0.042]}
  bead_5: {<<: *bead, at: [0, 0, -0.042]}
  bead_6: {<<: *bead, at: [0, 0.0165, -0.042]}
  bead_7: {<<: *bead, at: [0.0165, -0.0165, -0.042]}
  bead_8: {<<: *bead, at: [0.0165, 0, -0.042]}
  bead_9: {<<: *bead, at: [0.0165, 0.0165, -0.042]}
  person:
    at: [1.65, -0.9, 0]
    shapes:
      - {box: [0.7, 0.7, 0.42], at: [0, 0, 0.21], colour: [0.3, 0.4, 0.55]}
      - {box: [0.15, 0.7, 0.5], at: [0.275, 0, 0.67], colour: [0.3, 0.4, 0.55]}
      - {box: [0.5, 0.34, 0.14], at: [-0.2, 0, 0.49], colour: [0.22, 0.24, 0.3]}
      - {box: [0.13, 0.34, 0.45], at: [-0.42, 0, 0.225], colour: [0.22, 0.24, 0.3]}
      - {cylinder: [0.16, 0.55], at: [0.06, 0, 0.7], colour: [0.7, 0.3, 0.3]}
      - {sphere: [0.11], at: [0.05, 0, 1.09], colour: [0.8, 0.62, 0.5], head: true}
