from itertools import groupby

from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.arbiters.modes import ModeArbiter, ModeSettings
from bioteleop_core.decoders.hdemg.alignment import ADVICE
from bioteleop_core.messages import REST, GuardState, JointState, SceneState
from bioteleop_sim.user.operator import Operator, View


def test_the_user_follows_the_advice_of_a_halt_then_relaxes_and_goes_on(stretch):
    mapping = load_mapping("stretch_five", stretch)
    operator, arbiter = Operator(stretch, mapping), ModeArbiter(mapping, ModeSettings())
    skill = operator.move("base_forward", lambda: 1.0, 0.01)
    told = [
        *[(GuardState.HALTED, ADVICE)] * 50,
        *[(GuardState.HALTED, f"waiting for the user to relax (halted because {ADVICE})")] * 10,
        *[(GuardState.READY, "")] * 10,
    ]
    made = []
    for tick, (state, reason) in enumerate(told):
        now_s = tick / 10
        sights = JointState(now_s, {}, {}), SceneState(now_s, (), ()), arbiter.state(now_s)
        operator.view = View(now_s, *sights, GuardState(now_s, state, reason))
        made.append(next(skill))
    assert [gesture for gesture, _ in groupby(made)] == [
        REST,
        "fist",
        "lower",
        "open",
        REST,
        "raise",
    ]
