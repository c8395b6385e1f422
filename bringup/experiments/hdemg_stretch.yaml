version: 1
summary: High-density forearm EMG drives all eight degrees of freedom of a Stretch
decoder: hdemg
mappings: [stretch_ten, stretch_five]
description: stretch
scene: kitchen
task: fetch
# The tasks that play in a scene of their own.
scenes: {feed: couch, pour: breakfast, blanket: footstool, lightbulb: lamp}
panel: stretch
# Changes to the declared defaults, as for --set. For example, `guard.speed_scale: 0.5`.
settings: {}
