"""The faults, and what each should lead to."""

import random
from dataclasses import dataclass
from pathlib import Path

from bioteleop_core.experiment import Run
from bioteleop_core.files import share_dir
from bioteleop_core.model import save_model
from bioteleop_nodes.plan import MODEL_FILE, SECOND_MODEL_FILE, Plan, Request, make_plan
from bioteleop_nodes.stages import chain
from bioteleop_nodes.workload_plan import WORKLOAD, eeg_run

EXPERIMENTS = sorted(path.stem for path in share_dir("bioteleop_bringup").glob("experiments/*"))

KILL, FREEZE = "kill", "freeze"
SILENCE, GAP, FLATTEN, SATURATE, NAN = "silence", "gap", "flatten", "saturate", "NaN"
STAMPS_AHEAD, STAMPS_BACK = "signal's clock ahead", "signal's clock back"
CLOCK_AHEAD, CLOCK_BACK = "wall clock ahead", "wall clock back"
FULL_DISK, TRANSITIONS, PARAMETERS = "full disk", "invalid transitions", "invalid parameters"
OF_SIGNAL = SILENCE, GAP, FLATTEN, SATURATE, NAN, STAMPS_AHEAD, STAMPS_BACK
KINDS = KILL, FREEZE, *OF_SIGNAL, CLOCK_AHEAD, CLOCK_BACK, FULL_DISK, TRANSITIONS, PARAMETERS

HALT, GO_ON = "halt", "go on"
ONLOOKERS = "recorder", "console", "markers", WORKLOAD
CAMERA_NODES = "camera", "vision", "stereo", "blobs"


@dataclass(frozen=True)
class Fault:
    experiment: str
    kind: str
    target: str  # a role, or nothing for the whole run
    seed: int

    def dice(self, purpose: str) -> random.Random:
        return random.Random(f"{self} {purpose}")

    @property
    def length_s(self) -> float:
        """A gap is longer than any that a decoder bridges."""
        return self.dice("length").uniform(*((0.16, 0.3) if self.kind == GAP else (0.4, 1.0)))

    @property
    def step_s(self) -> float:
        """Of a clock: from a second to an hour."""
        sign = -1 if self.kind in (STAMPS_BACK, CLOCK_BACK) else 1
        return sign * 3600 ** self.dice("step").random()

    @property
    def is_other_level(self) -> bool:
        """Flat at its last value and not at zero; at the lower rail and not the upper."""
        return self.dice("level").random() < 0.5

    @property
    def ends_the_run(self) -> bool:
        return self.kind == KILL and self.target not in ONLOOKERS

    def expected(self, run: Run) -> str:
        if self.kind == FREEZE:
            return GO_ON if self.target in (*ONLOOKERS, *CAMERA_NODES, "manager") else HALT
        is_of_a_hand = self.target == "source" and run.decoder_name == "hand"
        if self.kind == FLATTEN and is_of_a_hand and not self.is_other_level:
            return GO_ON  # zeros are what a tracker sends while it sees no hand
        return HALT if self.kind in OF_SIGNAL or self.ends_the_run else GO_ON


def _of_signals(run: Run) -> list[tuple[str, str]]:
    return [(kind, role) for role in chain(run) if role.endswith("source") for kind in OF_SIGNAL]


def _watchers(run: Run) -> list[str]:
    return [WORKLOAD] if eeg_run(run) else []


def simulated_faults(run: Run, seed: int) -> list[Fault]:
    """One round. Without processes, a kill would only be a freeze that does not end."""
    pairs = [(FREEZE, role) for role in (*chain(run), *_watchers(run))] + _of_signals(run)
    return [Fault(run.experiment.name, *pair, seed) for pair in pairs]


def graph_faults(run: Run, seed: int) -> list[Fault]:
    roles = [*chain(run), "manager", "recorder", "console", "markers", *_watchers(run)]
    other = random.Random(f"{run.experiment.name} {seed}").choice(chain(run)[2:])
    pairs = [(kind, role) for kind in (FREEZE, KILL) for role in roles] + _of_signals(run)
    pairs += [(kind, "") for kind in (CLOCK_AHEAD, CLOCK_BACK, FULL_DISK)]
    pairs += [(kind, role) for kind in (TRANSITIONS, PARAMETERS) for role in ("guard", other)]
    return [Fault(run.experiment.name, *pair, seed) for pair in pairs]


def model_files(experiment: str, folder: Path) -> list[str]:
    """Trained on the virtual user's calibration, unless `folder` has them already."""
    files = folder / experiment / MODEL_FILE, folder / experiment / SECOND_MODEL_FILE
    if not files[0].exists():
        plan = make_plan(Request(experiment), tell=lambda _: None)
        files[0].parent.mkdir(parents=True, exist_ok=True)
        if plan.second_model:
            save_model(plan.second_model, files[1])
        save_model(plan.model, files[0])
    return [str(file.resolve()) for file in files if file.exists()]


def trained_plan(experiment: str, models: Path, out: Path, seed: int) -> Plan:
    """The experiment as it is shipped, with a workload monitor if it has EEG."""
    first, second = [*model_files(experiment, models), ""][:2]
    changes = {WORKLOAD: "show"} if eeg_run(Run(experiment_file=experiment)) else {}
    return make_plan(
        Request(
            experiment, model=first, second_model=second, seed=seed, changes=changes, out=str(out)
        )
    )
