from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.calibration.imagery_cues import ImageryCalibrationSettings, ImageryCues
from bioteleop_core.calibration.imagery_session import judge_folds, least_significant
from bioteleop_core.calibration.session import Brief
from bioteleop_core.calibration.sittings import open_session
from bioteleop_core.decoders import method_settings
from bioteleop_core.decoders.imagery.settings import MOTOR_CHANNELS
from bioteleop_core.errors import InputError
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import Chunk, StreamInfo
from bioteleop_core.model import load_model
from bioteleop_core.profile import open_profile
from bioteleop_core.recordings import open_recording

INFO = StreamInfo((*MOTOR_CHANNELS, "Fp2", "Unused"), 250.0, "synthetic")
QUIETED = {"left": INFO.channels.index("C4"), "right": INFO.channels.index("C3")}


def sit(session, drop=0.7, has_screen=True):
    """Noise that drops over the other hemisphere, a still forehead, and a dead spare channel."""
    rng, index = np.random.default_rng(0), 0
    while session.phase == "cueing":
        levels = np.array([10.0] * 10 + [0.0])
        if session.step[0].doing in QUIETED:
            levels[QUIETED[session.step[0].doing]] *= 1 - drop
        if has_screen:
            session.flash_ideally(index / 250, (index + 125) / 250)
        samples = (rng.normal(size=(125, 11)) * levels).astype(np.float32)
        session.push(Chunk(index, samples, stamp_s=index / 250))
        index += 125
    if session.phase == "training":
        session.conclude()
    return session


@pytest.fixture
def brief(tmp_path):
    settings = ImageryCalibrationSettings(
        repetitions=5, short_repetitions=5, button_repetitions=1, rest_s=3, move_s=0.5, hold_s=3
    )
    decoder = method_settings("imagery", "paper").values()
    buttons = ButtonSettings().values()
    return Brief(tmp_path, "imagery", "paper", decoder, (), settings, button_settings=buttons)


def test_the_papers_timing_and_its_test():
    settings = ImageryCalibrationSettings()
    steps = ImageryCues().trial("left", settings)
    assert [(s.duration_s, s.sign) for s in steps] == [(5, ""), (2, "+"), (5, "←")]
    assert least_significant(2 * settings.repetitions) == 28
    for right in (27, 28):
        verdict = judge_folds([("left", "left")] * right + [("right", "left")] * (40 - right))
        assert (verdict.accuracy, verdict.beats_chance) == (right / 40, right == 28)


def test_steering_follows_the_last_calibration(brief):
    weak = sit(open_session("full", brief, INFO), drop=0)
    profile = open_profile(brief.profile)
    assert "cannot steer by imagery" in weak.note
    assert (weak.model_path, weak.next_kind) == (None, "buttons")
    assert profile.settings == {"arbiter.steering": "buttons"}
    assert load_model(profile.model_path).decoder == "imagery"

    good = sit(open_session("full", brief, INFO))
    assert (good.contact.is_good, good.assessment.accuracy, good.next_kind) == (True, 1, "matching")
    assert open_profile(brief.profile).settings == {"arbiter.steering": "imagery"}
    assert len(list(brief.profile.glob("*/trial-*.npz"))) == 20

    brief = replace(brief, model=load_model(good.model_path))
    feedback = sit(open_session("matching", brief, INFO))
    assert feedback.view()["feedback"]["left_threshold"] == brief.model.settings["left_threshold"]
    assert feedback.assessment.accuracy > 0.8
    idle = sit(open_session("matching", brief, INFO), drop=0)
    assert any("passed the left threshold only" in text for text in idle.assessment.findings)


def test_buttons_without_blinks_or_flashes_change_nothing(brief, small_model):
    brief = replace(brief, model=small_model)
    unseen = sit(open_session("buttons", brief, INFO), has_screen=False)
    assert (unseen.phase, unseen.view()["done"]) == ("paused", 0)
    assert "did not flash" in unseen.note

    still = sit(open_session("buttons", brief, INFO))
    assert "cannot be used" in still.note
    assert not still.has_succeeded
    assert not (brief.profile / "profile.yaml").exists()
    cue, *flashes = open_recording(brief.profile / "001-buttons/trial-0009.npz").events
    assert cue.label in {flash.stimulus for flash in flashes}
    assert set(np.diff([flash.onset for flash in flashes])) == {25}


def test_a_missing_channel_is_named_before_anything_is_recorded(brief):
    with pytest.raises(InputError, match="needs the channels Fp2"):
        open_session("full", brief, replace(INFO, channels=MOTOR_CHANNELS))
    assert not list(brief.profile.iterdir())


@pytest.mark.parametrize(
    ("levels", "hum_uv", "advice"),
    [
        ((10, 0), 0, "No signal on b"),
        ((10, 500), 0, "Too large for EEG on b"),
        ((10, 10), 400, "Mains hum on b"),
        ((1e-5, 1e-5), 0, "unit is probably wrong"),
    ],
)
def test_the_contact_check_names_what_is_wrong(levels, hum_uv, advice):
    samples = np.random.default_rng(0).normal(size=(2000, 2)) * levels
    samples[:, 1] += hum_uv * np.sin(2 * np.pi * 50 * np.arange(2000) / 250)
    contact = ImageryCues().judge_contact(StreamInfo(("a", "b"), 250.0, "live"), [samples], {})
    assert not contact.is_good
    assert [advice in line for line in contact.advice] == [True]
