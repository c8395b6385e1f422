# For `lightbulb`: a lamp with a loose bulb, on a side table near a seated person.
version: 1
robot:
  at: [0, 0, 0]
  jitter: [0.1, 0.03]
  axes: {lift: 0.3}
bodies:
  side_table:
    at: [0.7, -0.58, 0]
    shapes:
      - {cylinder: [0.13, 0.02], at: [0, 0, 0.01], colour: [0.45, 0.3, 0.18]}
      - {cylinder: [0.025, 0.48], at: [0, 0, 0.24], colour: [0.45, 0.3, 0.18]}
      - {box: [0.5, 0.4, 0.04], at: [0, 0, 0.48], colour: [0.6, 0.42, 0.25]}
  lamp:
    relative_to: side_table
    at: [0, 0.08, 0.5]
    jitter: [0.15, 0.05]
    shapes:
      - {cylinder: [0.06, 0.02], at: [0, 0, 0.01], colour: [0.2, 0.22, 0.25]}
      - {cylinder: [0.02, 0.1], at: [0, 0, 0.07], colour: [0.2, 0.22, 0.25]}
  bulb:  # gripped by its first shape
    relative_to: lamp
    at: [0, 0, 0.185]
    mass_kg: 0.04
    screw: {turns: 1.25, pitch_m: 0.0036, friction_nm: 0.03}
    shapes:
      - {sphere: [0.033], colour: [0.8, 0.82, 0.85], lit_colour: [1, 0.92, 0.25]}
      - {cylinder: [0.013, 0.03], at: [0, 0, -0.043], colour: [0.7, 0.6, 0.3]}
      # A mark, to see it turn.
      - {box: [0.014, 0.005, 0.004], at: [0.01, 0, 0.03], colour: [0.2, 0.22, 0.25]}
  person:
    at: [1.6, -0.8, 0]
    shapes:
      - {box: [0.7, 0.7, 0.42], at: [0, 0, 0.21], colour: [0.3, 0.4, 0.55]}
      - {box: [0.15, 0.7, 0.5], at: [0.275, 0, 0.67], colour: [0.3, 0.4, 0.55]}
      - {box: [0.5, 0.34, 0.14], at: [-0.2, 0, 0.49], colour: [0.22, 0.24, 0.3]}
      - {box: [0.13, 0.34, 0.45], at: [-0.42, 0, 0.225], colour: [0.22, 0.24, 0.3]}
      - {cylinder: [0.16, 0.55], at: [0.06, 0, 0.7], colour: [0.7, 0.3, 0.3]}
      - {sphere: [0.11], at: [0.05, 0, 1.09], colour: [0.8, 0.62, 0.5], head: true}
