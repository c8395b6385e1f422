"""The virtual user of each experiment, as a source of signal."""

import logging
from pathlib import Path

from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.experiment import MODES, Run
from bioteleop_core.parts import PartKind
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.settings import Parameter, listed
from bioteleop_core.source import Source
from bioteleop_sim.tasks import Task, make_task
from bioteleop_sim.user.driver import Driver
from bioteleop_sim.user.operator import Operator
from bioteleop_sim.user.rider import Rider
from bioteleop_sim.user.spliced_eeg import SplicedEeg, take_runs
from bioteleop_sim.user.spliced_emg import SplicedEmg
from bioteleop_sim.user.synthetic_eeg import SyntheticEeg, synthetic_imagery_calibration
from bioteleop_sim.user.synthetic_emg import SyntheticEmg, synthetic_calibration
from bioteleop_sim.user.virtual_user import Body, VirtualSettings, VirtualUser

_log = logging.getLogger(__name__)


def _build(run: Run, settings: VirtualSettings) -> Source:
    recordings = _recordings(run, settings)
    wear = _with_a_sleeve if run.experiment.arbiter == MODES else _with_a_cap
    user = wear(run, settings, recordings, make_task(run.task, run.scene))
    user.spliced_from = tuple(recording.digest() for recording in recordings)
    return user


def _recordings(run: Run, settings: VirtualSettings) -> list[Recording]:
    recordings = []
    runs = [int(Parameter(1, "").check("runs", number)) for number in listed(settings.runs)]
    if runs and not settings.recordings:
        raise InputError("runs picks segments of the recordings in --user, and there are none")
    for name in settings.recordings.splitlines():
        whole = open_recording(Path(name))
        recordings.append(take_runs(whole, runs) if runs else whole)
        digests = [recordings[-1].digest()]
        if runs or run.experiment.arbiter != MODES:
            digests += recordings[-1].segment_digests()
        if run.model_file and any(map(run.model.was_trained_on, digests)):
            raise InputError(f"the model was trained on {whole.name}; give --user other recordings")
    return recordings


def _with_a_sleeve(
    run: Run, settings: VirtualSettings, recordings: list[Recording], task: Task
) -> Source:
    seed = run.seed, 0
    body: Body = SplicedEmg(recordings, seed) if recordings else SyntheticEmg(settings.person, seed)
    mapping = load_mapping(run.mapping or run.experiment.mappings[0], run.robot_model)
    if run.mapping and (lacking := sorted(mapping.gestures - set(body.gestures))):
        _log.warning("the virtual user has no signal for %s, and rests instead", abridge(lacking))
    operator = Operator(run.robot_model, mapping)
    skill = task.perform(operator)
    return VirtualUser(body, operator, skill, task.time_limit_s, settings, run.seed)


def _with_a_cap(
    run: Run, settings: VirtualSettings, recordings: list[Recording], task: Task
) -> Source:
    seed, person = (run.seed, 0), settings.person
    brain = (
        SplicedEeg(recordings, seed)
        if recordings
        else SyntheticEeg(person, seed, settings.imagery_strength)
    )
    driver = Driver(run.robot_model)
    rider = Rider(brain, person, (run.seed, 3))
    return VirtualUser(rider, driver, task.ride(driver), task.time_limit_s, settings, run.seed)


def _calibration(run: Run, settings: VirtualSettings) -> Recording | None:
    if settings.recordings:
        return None
    if run.experiment.arbiter == MODES:
        return synthetic_calibration(settings.person)
    return synthetic_imagery_calibration(settings.person, strength=settings.imagery_strength)


KIND = PartKind(
    "a simulated person; synthetic signal, or spliced from --user",
    VirtualSettings(),
    _build,
    mismatch_hint="With --user, give other recordings of the person that the model was trained on",
    calibration=_calibration,
)
