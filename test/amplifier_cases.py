"""Run by test_doctor.py, in a network namespace: the Emotiv source, and the doctor on outlets."""

import socket
from contextlib import ExitStack, closing
from itertools import pairwise

import numpy as np
import pytest

from bioteleop_core.decoders.imagery.settings import EMOTIV_CHANNELS
from bioteleop_core.errors import InputError
from bioteleop_core.model import save_model
from bioteleop_devices.lsl.emotiv import EmotivSettings, EmotivSource
from bioteleop_nodes import topics
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_nodes.ros.environment import now_s
from consulting import Consultation
from emotiv_fake import LABELS, Headset

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.skip("outlets would listen beyond this machine", allow_module_level=True)


@pytest.fixture
def headset():
    with ExitStack() as opened:
        yield lambda *name, **given: opened.enter_context(closing(Headset(*name, **given)))


def test_the_sensors_come_without_their_offset_and_every_loss_shows(headset):
    sender = headset(rate_hz=256)
    headset("EmotivDataStream-Motion", labels=("Timestamp", *LABELS[3:], "Q0", "Q1"))
    with pytest.raises(InputError, match=r"this has Timestamp, AF3.*use --source lsl"):
        EmotivSource(EmotivSettings("EmotivDataStream-Motion", timeout_s=20))
    with closing(EmotivSource(EmotivSettings(timeout_s=20))) as source:
        source.start(now_s())
        assert (source.info.channels, source.info.rate_hz) == (EMOTIV_CHANNELS, 256)
        chunks = []
        while not chunks or sender.sent < sender.invented.stop + 64 or len(gaps(chunks)) < 2:
            source.wait(0.05)
            chunks += source.read(now_s()).chunks
            if chunks and not sender.lost:
                first = sender.sent + 64
                sender.lost, sender.invented = [first], range(first + 20, first + 40)
            assert sender.sent < 256 * 90
        assert gaps(chunks) == [1, 15]  # 20 ms of those invented are kept
        assert source.concern().startswith("21 samples")
    assert abs(np.concatenate([chunk.samples for chunk in chunks]).mean()) < 100


def gaps(chunks):
    return [n for a, b in pairwise(chunks) if (n := b.first_index - a.end_index)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    save_model(make_plan(Request("synergy_arm", out=str(folder))).model, folder / "imagery.model")
    return folder / "imagery.model"


def test_its_imagery_is_decoded_in_a_whole_run(headset, model, start, observer):
    sender, scores = headset(), observer.collect(topics.IMAGERY)
    settings = "--set", "timeout_s=20", "adapt=false"
    run = start("--source", "emotiv", "--model", model, *settings, experiment="synergy_arm")
    observer.until(lambda: observer.guard and observer.guard[-1].state == "ready", 120)
    settled = {"left": [], "right": []}
    for side in [*settled] * 4:
        sender.imagining, enough = side, len(scores) + 20
        observer.until(lambda enough=enough: len(scores) >= enough)
        settled[side] += [each.score for each in scores[-10:]]
    assert np.mean(settled["right"]) - np.mean(settled["left"]) > 0.3
    run.press_ctrl_c()
    assert (run.wait(), run.errors, run.summary["signals"]) == (130, "", "live")


def test_the_doctor_tells_a_good_headset_from_a_bad_one(headset, model):
    headset("good")
    headset("fast", rate_hz=256, chunk=64, labels=(*LABELS[:3], "\x1b[2J\nok", *LABELS[4:]))
    bad = headset("bad", speed=0.9)
    bad.railed, bad.lost = [0, 1], {n for n in range(99_999) if n % 256 > 250}

    def consult(name, **how):
        arguments = "--source", "emotiv", "--model", model, "--set", f"stream_name={name}"
        return Consultation("synergy_arm", *arguments, "timeout_s=20", **how)

    good, bad, fast = consult("good"), consult("bad"), consult("fast", as_json=False)
    assert good.faults <= {"rate", "clock"}  # which a busy machine can fail
    assert good.levels["gaps"] == good.levels["likeness"] == "ok"
    assert bad.faults >= {"rate", "gaps", "clock", "contact", "usable"}
    assert "At the amplifier's limit on AF3, F7" in bad.said("contact")
    assert bad.levels["joints"] == "ok"
    words = " ".join(fast.output.split())
    assert "FAULT clock" in words
    assert "needs a rate of 128 Hz" in words
    assert "\x1b" not in fast.output
    assert r"\x1b[2J ok" in words
