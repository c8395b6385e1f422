# A counter with a bottle, and a side table beside a seated person. Metres, radians, kilograms.
# `at` places a body, or a shape's centre in its body. A body with a mass can move.
# Each seed shifts a body along x and y by up to its `jitter`.
version: 1
robot:
  at: [0, 0, 0]
  jitter: [0.1, 0.03]
  axes: {lift: 0.55, wrist_yaw: 1.57}
bodies:
  counter:
    at: [1.3, -0.92, 0]
    shapes:
      - {box: [1.2, 0.56, 0.82], at: [0, 0, 0.41], colour: [0.86, 0.84, 0.78]}
      - {box: [1.24, 0.6, 0.04], at: [0, 0, 0.84], colour: [0.3, 0.33, 0.36]}
  bottle:
    at: [1.2, -0.73, 0.95]
    jitter: [0.15, 0.03]
    mass_kg: 0.3
    shapes:
      - {cylinder: [0.03, 0.18], colour: [0.98, 0.6, 0.1]}
      - {cylinder: [0.014, 0.04], at: [0, 0, 0.11], colour: [0.2, 0.55, 0.25]}
  side_table:
    at: [-0.75, 0.5, 0]
    shapes:
      - {cylinder: [0.13, 0.02], at: [0, 0, 0.01], colour: [0.45, 0.3, 0.18]}
      - {cylinder: [0.025, 0.58], at: [0, 0, 0.29], colour: [0.45, 0.3, 0.18]}
      - {box: [0.4, 0.4, 0.04], at: [0, 0, 0.6], colour: [0.6, 0.42, 0.25]}
  person:
    at: [-1.4, 0.5, 0]
    shapes:
      - {box: [0.7, 0.7, 0.42], at: [0, 0, 0.21], colour: [0.3, 0.4, 0.55]}
      - {box: [0.7, 0.15, 0.5], at: [0, 0.275, 0.67], colour: [0.3, 0.4, 0.55]}
      - {box: [0.34, 0.5, 0.14], at: [0, -0.2, 0.49], colour: [0.22, 0.24, 0.3]}
      - {box: [0.34, 0.13, 0.45], at: [0, -0.42, 0.225], colour: [0.22, 0.24, 0.3]}
      - {cylinder: [0.16, 0.55], at: [0, 0.06, 0.7], colour: [0.7, 0.3, 0.3]}
      - {sphere: [0.11], at: [0, 0.05, 1.09], colour: [0.8, 0.62, 0.5], head: true}
