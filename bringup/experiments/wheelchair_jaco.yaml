version: 1
summary: Imagined hand movements, blinks and eyebrow raises drive a wheelchair and its JACO arm
decoder: imagery
arbiter: wheelchair
nodes: [buttons, vision, camera]
description: wheelchair_jaco
scene: drinking_room
task: drink
panel: wheelchair
# Changes to the declared defaults, as for --set. For example, `arbiter.flash_slowdown: 2`.
settings: {}
