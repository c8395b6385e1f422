# The targets of `centre_out`, for an arm with a shorter reach that starts in its ready posture.
version: 1
robot:
  at: [0, 0, 0]
bodies:
  table:
    at: [0.45, 0, 0]
    shapes:
      - {box: [0.5, 0.6, 0.04], at: [0, 0, 0.7], colour: [0.2, 0.22, 0.25]}
      - {cylinder: [0.12, 0.68], at: [0, 0, 0.34], colour: [0.4, 0.4, 0.42]}
  centre:
    relative_to: table
    at: [0, 0, 0.722]
    shapes: [{cylinder: [0.02, 0.004], colour: [0.45, 0.6, 0.85]}]
  target_1:
    relative_to: centre
    at: [0.1, 0, 0]
    shapes: &disc [{cylinder: [0.02, 0.004], colour: [0.92, 0.92, 0.9]}]
  target_2: {relative_to: centre, at: [0.0707, 0.0707, 0], shapes: *disc}
  target_3: {relative_to: centre, at: [0, 0.1, 0], shapes: *disc}
  target_4: {relative_to: centre, at: [-0.0707, 0.0707, 0], shapes: *disc}
  target_5: {relative_to: centre, at: [-0.1, 0, 0], shapes: *disc}
  target_6: {relative_to: centre, at: [-0.0707, -0.0707, 0], shapes: *disc}
  target_7: {relative_to: centre, at: [0, -0.1, 0], shapes: *disc}
  target_8: {relative_to: centre, at: [0.0707, -0.0707, 0], shapes: *disc}
