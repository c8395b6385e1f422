"""Each role's part, wired to topics but not to ROS.

A node runs one stage and `--fast` runs them all, so the two cannot drift apart.
"""

from pkgutil import resolve_name

from bioteleop_core.errors import look_up
from bioteleop_core.experiment import MODES, ROBOT_SIDE, SECOND_DECODER, SECOND_SOURCE, WHOLE, Run
from bioteleop_nodes.stages.stage import Publish, Stage

__all__ = [
    "ARBITERS",
    "BESIDE_THE_ROBOT",
    "CHAIN",
    "EXTRAS",
    "ONLOOKERS",
    "SECONDS",
    "SEEING",
    "Publish",
    "Stage",
    "chain",
    "is_here",
    "named_stage",
    "stage_class",
]

# In the order in which they start: each is ready before the one that feeds it.
CHAIN = ("robot", "guard", "arbiter", "decoder", "source")
SECONDS = (SECOND_DECODER, SECOND_SOURCE)
# The cameras' nodes, from which the guard hears nothing.
SEEING = ("vision", "camera", "blobs", "stereo")
# What an experiment may add.
EXTRAS = (*SEEING, "buttons", "highlighter")
# These only watch, so no manager starts them or misses them.
ONLOOKERS = ("console", "markers", "transform", "workload")
# These are a simulator's. Real cameras have their own drivers.
_SIMULATED = ("camera", "stereo")
# On two machines these run on the robot's computer, which alone has the say over their settings.
BESIDE_THE_ROBOT = ("robot", "guard", *SEEING, "highlighter")
ARBITERS = {
    MODES: "arbiter",
    "wheelchair": "wheelchair",
    "supervision": "supervision",
    "learning": "learning",
    "navigation": "navigation",
    "sorting": "sorting",
    "choosing": "choosing",
    "synergy": "synergy",
    "reaching": "reaching",
}


def chain(run: Run) -> tuple[str, ...]:
    known = {name: name for name in (*EXTRAS, SECOND_SOURCE)}
    wanted = {look_up("node", name, known) for name in run.nodes}
    extras = [role for role in EXTRAS if role in wanted and (run.armed or role not in _SIMULATED)]
    seconds = SECONDS[: run.has_second_decoder + run.has_second_source]
    return (*CHAIN[:-1], *extras, *seconds, CHAIN[-1])


def is_here(role: str, run: Run) -> bool:
    """Whether it runs on this machine. A torque loop bears no delay, so it stays with the robot."""
    if run.side == WHOLE:
        return True
    is_near = role in BESIDE_THE_ROBOT or (role == "arbiter" and run.robot_model.takes_torque)
    return is_near == (run.side == ROBOT_SIDE)


def stage_class(role: str, run: Run) -> type[Stage]:
    is_arbiter = role == "arbiter"
    return named_stage(look_up("arbiter", run.experiment.arbiter, ARBITERS) if is_arbiter else role)


def named_stage(name: str) -> type[Stage]:
    module = f"{__name__}.{name.removeprefix('second_')}"
    module = "bioteleop_console.stage" if name == "console" else module
    stage: type[Stage] = resolve_name(f"{module}:{name.title().replace('_', '')}Stage")
    return stage
