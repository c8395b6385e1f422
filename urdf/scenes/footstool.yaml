# For `blanket`: a person whose legs rest on a footstool, under a blanket of hinged strips.
version: 1
robot:
  at: [0, 0, 0]
  jitter: [0.1, 0.03]
  axes: {lift: 0.3, wrist_yaw: 1.57}
bodies:
  person:
    at: [1.4, -0.9, 0]
    jitter: [0.15, 0.04]
    shapes:
      - {box: [0.6, 0.7, 0.42], at: [0.05, 0, 0.21], colour: [0.3, 0.4, 0.55]}
      - {box: [0.15, 0.7, 0.5], at: [0.275, 0, 0.67], colour: [0.3, 0.4, 0.55]}
      - {cylinder: [0.16, 0.55], at: [0.06, 0, 0.7], colour: [0.7, 0.3, 0.3]}
      - {sphere: [0.11], at: [0.05, 0, 1.09], colour: [0.8, 0.62, 0.5], head: true}
  footstool:
    relative_to: person
    at: [-0.95, 0, 0]
    shapes:
      - {box: [0.2, 0.4, 0.42], at: [0, 0, 0.21], colour: [0.45, 0.3, 0.18]}
  legs:
    relative_to: person
    at: [-0.52, 0, 0.48]
    shapes:
      - {box: [0.96, 0.3, 0.12], colour: [0.22, 0.24, 0.3]}
      - {box: [0.07, 0.26, 0.22], at: [-0.5, 0, 0.05], colour: [0.85, 0.85, 0.8]}
  # It starts flat, and its sides fall about the legs. Its highest shape is the fold to grip.
  blanket_1:
    relative_to: legs
    at: [-0.03, 0.12, 0.066]
    jitter: [0.03, 0.004]
    mass_kg: 0.04
    shapes:
      - &strip {box: [0.5, 0.078, 0.01], colour: [0.25, 0.6, 0.45]}
      - {box: [0.04, 0.06, 0.08], at: [0, 0, 0.045], colour: [0.2, 0.5, 0.38]}
  blanket_2: &near
    relative_to: blanket_1
    at: [0, 0.08, 0]
    mass_kg: 0.04
    hinge: {at: [0, -0.04, 0], axis: [1, 0, 0]}
    shapes: [*strip]
  blanket_3: {<<: *near, relative_to: blanket_2}
  blanket_4: &far
    relative_to: blanket_1
    at: [0, -0.08, 0]
    mass_kg: 0.04
    hinge: {at: [0, 0.04, 0], axis: [1, 0, 0]}
    shapes: [*strip]
  blanket_5: {<<: *far, relative_to: blanket_4}
  blanket_6: {<<: *far, relative_to: blanket_5}
  blanket_7: {<<: *far, relative_to: blanket_6}
  blanket_8: {<<: *far, relative_to: blanket_7}
