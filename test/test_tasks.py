"""From synthetic signal to each household task, on simulated time."""

import pytest

from bioteleop_core.decoders import train
from bioteleop_core.decoders.hdemg.alignment import ADVICE
from bioteleop_core.model import save_model
from bioteleop_nodes.fast import run_fast
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.synthetic_emg import synthetic_calibration

pytestmark = [
    pytest.mark.tasks,
    pytest.mark.parametrize("task", ["feed", "pour", "blanket", "lightbulb"]),
]

# Longer than any of them takes with intent.
CONTROL_S = 130


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "synthetic.model"
    save_model(train("hdemg", [synthetic_calibration()]), path)
    return path


def test_the_virtual_user_finishes_with_no_other_argument(start, task):
    run = start("--task", task, "--fast")
    assert (run.wait(400), run.errors) == (0, "")
    summary = run.summary
    assert (summary["success"], summary["collisions"]) == (True, 0)
    # The decoder doubts an unmoved sleeve now and then; see docs/benchmarks.md.
    assert [halt["reason"] for halt in summary["halt_reasons"]] in ([], [ADVICE])
    assert (summary["task"], summary["mapping"]) == (task, "stretch_ten")
    assert summary["duration_s"] < CONTROL_S


@pytest.mark.parametrize("intent", ["rest", "shuffled"])
def test_a_signal_without_intent_fails(model_file, tmp_path, task, intent):
    request = Request(
        "hdemg_stretch",
        model=str(model_file),
        task=task,
        changes={"intent": intent},
        out=str(tmp_path),
        duration_s=CONTROL_S,
        record=False,
    )
    assert run_fast(make_plan(request), print)["success"] is False
