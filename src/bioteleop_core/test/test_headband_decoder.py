"""The headband's electrical detectors, on a signal drawn here from ramps and noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from bioteleop_core.decoders import (
    check_stream,
    model_settings,
    retraining_settings,
    start_decoder,
    train,
    untrained_model,
)
from bioteleop_core.decoders.headband.detector import Found, Strongest, sigmoid
from bioteleop_core.decoders.headband.scoring import score_gestures
from bioteleop_core.decoders.headband.settings import HeadbandSettings, parts
from bioteleop_core.errors import InputError
from bioteleop_core.messages import ACCELEROMETER, Chunk, HeadbandGesture, StreamInfo
from bioteleop_core.recordings import Event, Recording

MUSE = "TP9", "AF7", "AF8", "TP10", "Pz", "Fz"
UP, LEFT = np.array([-1, 0.5, 0.3, -1, 0, 0]), np.array([0, 0.5, -0.5, 0, 0, 0])
JAW = np.array([1, 0.3, 0.3, 1, 0, 0])


class Wearer:
    def __init__(self, seconds=10, rate_hz=256, coupling_s=0.12, hum_uv=0, names=MUSE):
        self.info = StreamInfo(names, rate_hz, "synthetic")
        self.time_s = np.arange(round(seconds * rate_hz)) / rate_hz
        self.coupling_s, self.rng = coupling_s, np.random.default_rng(0)
        self.samples = 840 + self.rng.normal(0, 3, (len(self.time_s), 6))
        self.samples += hum_uv * np.sin(2 * np.pi * 50 * self.time_s)[:, np.newaxis]

    def during(self, at_s, for_s):
        return (self.time_s >= at_s) & (self.time_s < at_s + for_s)

    def eyes(self, at_s, held_s, field_uv):
        corners_s = at_s + np.array([0, 0.07, 0.07 + held_s, 0.16 + held_s])
        path = np.interp(self.time_s, corners_s, [0, 1, 1, 0])
        kept = np.exp(-1 / (self.coupling_s * self.info.rate_hz))
        self.samples += np.outer(signal.lfilter([1, -1], [1, -kept], path), field_uv)
        return self

    def blink(self, at_s, held_s=0.04, size_uv=220):
        return self.eyes(at_s, held_s, size_uv * UP)

    def blinks(self, at_s, count=8, every_s=0.33):
        for number in range(count):
            self.blink(at_s + number * every_s)
        return self

    def glance(self, at_s, left_uv=60, held_s=0.3):
        return self.eyes(at_s, held_s, left_uv * LEFT)

    def noise(self, at_s, for_s, field_uv):
        rows = self.during(at_s, for_s)
        self.samples[rows] += self.rng.normal(size=(rows.sum(), 6)) * field_uv
        return self

    def clench(self, at_s, for_s, size_uv=60):
        return self.noise(at_s, for_s, size_uv * JAW)

    def alpha(self, at_s, for_s, size_uv):
        self.samples[:, 4] += size_uv * self.during(at_s, for_s) * np.sin(20 * np.pi * self.time_s)
        return self

    def decoder(self, **changes):
        return start_decoder(untrained_model("headband"), self.info, changes)

    def chunk(self, first, end):
        samples = self.samples[first:end, : len(self.info.channels)].astype(np.float32)
        return Chunk(first, samples, first / self.info.rate_hz)

    def gestures(self, **changes):
        return self.decoder(**changes).push(self.chunk(0, None))

    def commands(self, **changes):
        return [one.command for one in self.gestures(**changes) if one.command]

    def labels(self, **changes):
        return [one.label for one in self.gestures(**changes) if one.label]

    def packets(self, is_lost=lambda number: False, **changes):
        """The commands, and the verdict after each packet of 12 samples that arrives."""
        decoder, commands, verdicts = self.decoder(**changes), [], []
        for number in range(len(self.time_s) // 12):
            if not is_lost(number):
                told = decoder.push(self.chunk(12 * number, 12 * number + 12))
                commands += [one.command for one in told if one.command]
                verdicts.append(decoder.quality)
        return commands, verdicts

    def recording(self, *cues):
        rate_hz = self.info.rate_hz
        events = tuple(Event(round(at * rate_hz), round(s * rate_hz), cue) for at, s, cue in cues)
        chunks = lambda: iter([self.chunk(0, None)])  # noqa: E731
        return Recording("drawn", "npz", self.info, len(self.time_s), (0,), events, chunks)


def busy(**options):
    wearer = Wearer(17, **options).blinks(1.5).glance(6.5).glance(8.5, -140)
    return wearer.clench(10.5, 0.6).clench(14, 1.6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rate_hz": 128},
        {"rate_hz": 220},
        {"rate_hz": 1000},
        {"hum_uv": 150},
        {"coupling_s": 1e3},
        {"names": ("a1", "AF7", "AF8", "A2")},
    ],
    ids=str,
)
def test_each_command_of_mode_2_comes_once_with_its_strength(options):
    wearer = busy(**options)
    if options.get("rate_hz") == 1000:  # white noise spreads over a wider band there
        wearer.clench(10.5, 0.6, 100).clench(14, 1.6, 100)
    told = [one for one in wearer.gestures(mode=2) if one.command]
    assert [one.command for one in told] == ["wake", "left", "right", "grasp", "grasp"]
    assert [one.strength >= 0.5 for one in told[1:]] == [False, True, False, True]
    assert [one.began_s for one in told] == pytest.approx([1.5, 6.5, 8.5, 10.5, 14], abs=0.15)


WHOLE = busy().blink(12.5)
WHOLE.samples[700:712, 1] = np.nan


@settings(max_examples=12)
@given(st.lists(st.integers(0, len(WHOLE.time_s)), max_size=12), st.sampled_from([0, 3]))
def test_chunking_changes_nothing(cuts, mode):
    decoder, edges = WHOLE.decoder(mode=mode), [0, *sorted(cuts), len(WHOLE.time_s)]
    told = [g for cut in pairwise(edges) for g in decoder.push(WHOLE.chunk(*cut))]
    assert told == WHOLE.gestures(mode=mode) != []


def test_a_mode_reports_only_its_own_gestures():
    wearer = Wearer().glance(2).clench(4, 0.6).blink(7)
    assert wearer.labels() == ["look_left", "clench", "blink"]
    assert wearer.labels(mode=2) == ["look_left", "clench"]
    assert wearer.labels(mode=3) == ["look_left", "blink"]
    assert parts(HeadbandSettings(mode=1, force="gaze")) == ("tilt", "turn", "nod", "gaze")


@pytest.mark.parametrize(
    ("count", "every_s", "wakes"),
    [(6, 0.5, 1), (6, 0.3, 1), (20, 0.33, 1), (5, 0.4, 0), (6, 0.24, 0), (10, 0.7, 0)],
)
def test_only_a_long_and_rapid_train_wakes_and_only_once(count, every_s, wakes):
    assert Wearer().blinks(1, count, every_s).commands(mode=3) == ["wake"] * wakes


def test_blinking_from_the_first_moment_wakes_and_is_no_bad_contact():
    commands, verdicts = Wearer(5).blinks(0.05, 12).packets(mode=2)
    assert commands == ["wake"]
    assert all(verdict.usable and not verdict.noisy for verdict in verdicts[5:])


@pytest.mark.parametrize(
    ("lost", "wakes"), [(range(40, 44), 0), (range(30, 60), 0), (range(70, 74), 1)]
)
def test_blinking_through_a_halt_does_not_wake_until_after_a_pause(lost, wakes):
    wearer = Wearer(13).blinks(1, 18)
    assert wearer.packets(lost.__contains__)[0] == ["wake"] * wakes
    assert wearer.blinks(9).packets(lost.__contains__)[0] == ["wake"] * (wakes + 1)


def test_ordinary_blinks_start_grasps_only_in_the_papers_method():
    wearer = Wearer().blink(3, size_uv=100).eyes(4, 3, -60 * UP)
    assert wearer.commands(mode=3) == wearer.commands(mode=4) == []
    assert wearer.commands(mode=3, method="paper")[:2] == ["arm", "grasp"]


@pytest.mark.parametrize("coupling_s", [0.12, 1e3])
@pytest.mark.parametrize(("up_uv", "is_strong"), [(90, False), (-90, True)])
def test_a_held_blink_arms_and_the_gaze_sets_the_force(up_uv, is_strong, coupling_s):
    wearer = Wearer(coupling_s=coupling_s).blink(2, 0.8).blink(3.4).eyes(4.1, 3, up_uv * UP)
    blink, arm, grasp = (g for g in wearer.gestures(mode=3) if g.command or g.stamp_s < 3)
    assert (blink.label, blink.command) == ("blink", "")
    assert blink.stamp_s < 2.4
    assert (arm.label, arm.command, grasp.label, grasp.command) == ("", "arm", "", "grasp")
    assert grasp.stamp_s - arm.stamp_s == pytest.approx(2, abs=0.02)
    assert (grasp.strength > 0.5) == is_strong


def test_an_armed_grasp_is_cancelled_by_no_gaze_a_glance_or_a_wake():
    assert Wearer().blink(2, 0.8).blink(4).commands(mode=3) == ["arm", "cancel"]
    assert Wearer().blink(2, 0.8).glance(4).commands(mode=4) == ["arm", "cancel", "left"]
    assert Wearer().blink(2, 0.8).blinks(4).commands(mode=4) == ["arm", "cancel", "wake"]


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize(("alpha_uv", "is_strong"), [(8, False), (0.5, True)])
def test_less_alpha_is_a_strong_grip(method, alpha_uv, is_strong):
    wearer = Wearer(13).alpha(0, 4.5, 4).alpha(4.5, 9, alpha_uv)
    wearer.blink(4, 0.8, 100 if method == "paper" else 220)  # it takes a large one for a train
    (grasp,) = (g for g in wearer.gestures(mode=4, method=method) if g.command == "grasp")
    assert (grasp.strength > 0.5) == is_strong


def test_any_trigger_goes_with_any_force():
    told = Wearer().blink(2, 0.8).clench(4, 1.6).gestures(mode=3, force="clench")
    assert [(g.command, g.strength > 0.5) for g in told if g.command][1:] == [("grasp", True)]
    assert Wearer().clench(2, 0.6).commands(mode=3, force="clench") == []
    assert Wearer().blink(2, 0.8).commands(mode=3, force="clench") == ["arm", "cancel"]
    wearer = Wearer().clench(2, 0.6).eyes(3.6, 3, 90 * UP)
    assert wearer.commands(mode=2, force="gaze") == ["arm", "grasp"]


def test_looking_about_and_chewing_command_nothing():
    assert Wearer().glance(2, 100, held_s=1.5).commands() == []
    assert Wearer().eyes(2, 0.3, np.array([0, 120, 0, 0, 0, 0])).commands() == []
    chewing = Wearer()
    for bite in range(8):
        chewing.clench(2 + 0.8 * bite, 0.4)
    assert chewing.commands() == []
    assert Wearer().clench(2, 6).commands() == []


def test_a_command_is_followed_by_its_refractory_time():
    wearer = Wearer().clench(2, 0.6).glance(3.4)
    assert wearer.commands() == ["grasp"]
    assert wearer.commands(clench_refractory_s=0) == ["grasp", "left"]


@pytest.mark.parametrize("rate_hz", [256, 500])
def test_the_papers_detectors_on_a_dc_coupled_amplifier(rate_hz):
    def wearer():
        return Wearer(12, rate_hz, coupling_s=1e3)

    assert wearer().blinks(3, 5).commands(mode=2, method="paper").count("wake") == 1
    for left_uv, command in ((40, "left"), (-40, "right")):
        assert wearer().glance(3, left_uv, 0.2).commands(mode=2, method="paper") == [command]
    light, strong = wearer().clench(2, 0.3, 15).clench(7, 1.5).gestures(mode=2, method="paper")
    assert (light.command, strong.command) == ("grasp", "grasp")
    assert light.strength < 0.5 < strong.strength
    for up_uv in (20, -20):
        told = wearer().blink(3).eyes(3.8, 4, up_uv * UP).gestures(mode=3, method="paper")
        assert [g.strength > 0.5 for g in told if g.command == "grasp"] == [up_uv < 0]


def test_one_loose_electrode_of_each_pair_is_named_and_ignored():
    commands, verdicts = busy().noise(0, 17, np.array([300, 0, 0, 0, 0, 0])).packets()
    assert commands == ["wake", "left", "right", "grasp", "grasp"]
    assert (verdicts[-1].usable, verdicts[-1].noisy) == (True, ("TP9",))
    wearer = busy()
    wearer.samples[:, [0, 2]] = 0
    commands, verdicts = wearer.packets()
    assert commands == ["wake", "left", "right", "grasp", "grasp"]
    assert (verdicts[-1].usable, verdicts[-1].flat) == (True, ("TP9", "AF8"))


def test_with_both_brows_bad_a_blink_is_reported_and_nothing_commanded():
    wearer = Wearer(6).blinks(2)
    wearer.samples[:, 1:3] = 1650
    assert set(wearer.labels(mode=3)) == {"blink"}
    commands, verdicts = wearer.packets(mode=3)
    assert not commands
    assert "AF7 is flat and AF8 is flat" in verdicts[-1].reason


@pytest.mark.parametrize("off", ["railing", "flat", "missing"])
def test_a_headband_taken_off_halts_cancels_and_must_settle(off):
    wearer = Wearer(15).blink(2, 0.8).noise(4, 2, 2000).clench(6.5, 0.6).glance(11)
    wearer.samples = wearer.samples.clip(0, 1650)
    if off != "railing":
        wearer.samples[wearer.during(4, 2)] = 0 if off == "flat" else np.nan
    commands, verdicts = wearer.packets(mode=4, force="clench")
    assert commands == ["arm", "cancel", "left"]
    halted = [verdict for verdict in verdicts[10:] if not verdict.usable]
    assert 4 < halted[0].stamp_s < 4.25
    assert "the headband is off" in halted[5].reason
    assert "settles" in halted[-1].reason
    assert 7.9 < halted[-1].stamp_s < 9.2


def test_dropped_packets_are_borne_and_make_no_gesture():
    def is_lost(number):
        return number % 40 in (7, 25, 26, 27)

    commands, verdicts = Wearer(hum_uv=150).packets(is_lost)
    assert not commands
    assert all(verdict.usable for verdict in verdicts[5:])
    assert busy().packets(lambda number: number % 23 == 7)[0] == busy().commands()


@pytest.mark.parametrize("lost", [range(52, 58), range(40, 70, 2)])
def test_a_long_gap_or_many_halt_and_void_the_gesture_around_them(lost):
    commands, verdicts = Wearer(6).clench(2, 1.6).packets(lost.__contains__)
    assert not commands
    assert any("Bluetooth packets were dropped" in verdict.reason for verdict in verdicts)
    assert verdicts[-1].usable


def test_a_silent_accelerometer_halts_only_a_mode_that_uses_it():
    wearer = Wearer(3, names=(*MUSE[:4], *ACCELEROMETER))
    level_g = np.tile([0.0, 0.0, 1.0], (len(wearer.time_s), 1))
    level_g[400:] = np.nan
    wearer.samples = np.hstack([wearer.samples[:, :4], level_g])
    verdicts = wearer.packets(mode=1)[1]
    assert verdicts[30].usable
    assert "accelerometer gives no readings" in verdicts[-1].reason
    assert wearer.packets(mode=2)[1][-1].usable


def test_segments_with_their_own_offsets_give_only_their_gestures():
    wearer = Wearer(8, 1000, 1e3, names=("EEG",)).blink(2.4).clench(5.3, 0.4, 150)
    wearer.samples *= -1  # a frontal electrode goes up with a blink
    decoder, told = wearer.decoder(), []
    for second in range(8):
        wearer.samples[1000 * second :] += 3000 * (-1) ** second + 170
        told += decoder.push(
            replace(wearer.chunk(1000 * second, 1000 * second + 1000), restart=True)
        )
    assert [(int(one.stamp_s), one.label) for one in told] == [(2, "blink"), (5, "clench")]
    assert decoder.quality.reason == "look needs AF7 and AF8"


def test_a_stream_that_lacks_a_modes_sensors_is_refused():
    info = StreamInfo(MUSE[:4], 256, "live")
    check_stream(untrained_model("headband", changes={"mode": 3}), info)
    for mode, lack in ((1, "an accelerometer"), (4, "Pz and Fz")):
        with pytest.raises(InputError, match=lack):
            check_stream(untrained_model("headband", changes={"mode": mode}), info)
    for other in (replace(info, channels=("emg1", "emg2")), replace(info, rate_hz=10)):
        with pytest.raises(InputError, match="needs"):
            start_decoder(untrained_model("headband"), other)


def test_a_calibration_finds_gestures_too_faint_for_the_defaults():
    def faint(seed):
        wearer, cues = Wearer(30), []
        wearer.rng = np.random.default_rng(seed)
        for at_s in (2, 16):
            wearer.blink(at_s, size_uv=45).glance(at_s + 2, 24).glance(at_s + 4, 50)
            wearer.clench(at_s + 6, 0.8, 30).clench(at_s + 10, 0.8, 120)
            cues += [(at_s, 1, "blink"), (at_s + 2, 1, "look_left")]
            cues += [(at_s + 4, 1, "look_left_fast"), (at_s + 6, 2, "clench_light")]
            cues += [(at_s + 10, 2, "clench_strong")]
        return wearer, cues

    wearer, cues = faint(1)
    model = train("headband", [wearer.recording(*cues)], changes={"trigger": "clench"})
    assert model.training["validation_accuracy"] == 1
    other, _ = faint(2)
    told = start_decoder(model, other.info).push(other.chunk(0, None))
    graded = [(one.command, one.strength > 0.5) for one in told if one.command]
    assert graded == [("left", False), ("left", True), ("grasp", False), ("grasp", True)] * 2
    assert {2, 16} <= {int(one.stamp_s) for one in told if one.label == "blink"}
    assert not {2, 16} & {int(one.stamp_s) for one in other.gestures() if one.label == "blink"}
    assert model_settings(model).blink_uv > retraining_settings(model).blink_uv == 0
    assert retraining_settings(model).trigger == "clench"


def test_a_calibration_of_nothing_is_reported_as_such():
    model = train("headband", [Wearer().recording((2, 1, "look_left"), (5, 1, "look_left"))])
    assert model.training["confusion"] == {"look_left": {"nothing": 2}}
    assert model.training["validation_accuracy"] == 0
    with pytest.raises(InputError, match=r"needs cues such as .* fist"):
        train("headband", [Wearer(3).recording((1, 1, "fist"))])


def test_scoring_counts_found_cues_and_unasked_commands():
    recording = Wearer(66).recording((1, 2, "clench_light"), (10, 2, "short_blink"))

    def told(at_s, label, command):
        return HeadbandGesture(0, 0, round(at_s * 256), label, 1, command=command)

    gestures = [told(2, "clench", ""), told(3.5, "", "grasp"), told(20, "blink", "")]
    gestures += [told(30, "look_left", "left"), told(40, "rapid_blink", "wake")]
    tally = score_gestures(recording, gestures)
    assert (tally.found, tally.gestures, tally.unasked) == (1, 2, {"left": 1, "wake": 1})
    assert tally.false_per_minute == pytest.approx(1)
    strays = [told(2, "blink", ""), told(2.2, "look_left", "left"), told(2.4, "look_right", "")]
    assert [score_gestures(recording, some).mixed for some in (strays[:1], strays)] == [0, 1]


def test_the_steepest_sigmoid_does_not_overflow():
    assert [sigmoid(value, 0, 75) for value in (-1e6, 0, 1e6)] == [0, 0.5, 1]


def test_a_confirmation_delay_keeps_the_strongest():
    delay = Strongest(0.25)
    finds = [Found("a", 0.0, 1), Found("b", 0.1, 3), Found("c", 0.2, 2), None, None]
    told = [delay.push(step / 10, found) for step, found in enumerate(finds)]
    assert told == [None, None, None, Found("b", 0.0, 3), None]
