"""The examples in docs/extending.md, each registered as the page says."""

import json
import re
import socket
import sys
from contextlib import closing
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

from bioteleop_cli.main import main
from bioteleop_core.decoders import DECODERS
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Command
from bioteleop_nodes import registry, topics
from bioteleop_nodes.stages.robot import RobotStage

pytestmark = pytest.mark.offline

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/extending.md").read_text()
REGISTRIES = {"SOURCES": registry.SOURCES, "DECODERS": DECODERS, "ROBOTS": registry.ROBOTS}


@pytest.fixture(autouse=True)
def _examples(monkeypatch):
    for path, code in re.findall(r"```python\n# src/\w+/(\S+)\.py\n(.*?)```", PAGE, re.DOTALL):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))
    for name, target, table in re.findall(r'Add `"(\w+)": "(\S+)"` to `(\w+)`', PAGE):
        monkeypatch.setitem(REGISTRIES[table], name, target)


def test_the_device_shows_a_lost_datagram_as_a_gap():
    kind = registry.source_kind("datagrams")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    with (
        closing(kind.build(Run(), kind.defaults.updated({"udp_port": address[1]}))) as source,
        socket.socket(type=socket.SOCK_DGRAM) as amplifier,
    ):

        def read(packet, now_s):
            amplifier.sendto(packet, address)
            source.wait(10)
            return source.read(now_s).chunks

        source.start(5.0)
        samples = np.full((10, 8), -6, "<i2").tobytes()
        (first,) = read(bytes(4) + samples, 5.009)
        (late,) = read((20).to_bytes(4, "little") + samples, 6.0)
        assert (first.samples == -3).all()
        assert (first.end_index, late.first_index) == (10, 20)
        assert late.stamp_s == pytest.approx(5.02, abs=1e-3)
        with pytest.raises(InputError, match="udp_port"):
            read(b"hello", 6.1)


def test_the_decoder_is_trained_and_evaluated(write_emg, tmp_path, capsys):
    model, page = str(tmp_path / "nearest.model"), tmp_path / "page.html"
    assert main(["train", "nearest", str(write_emg()), "-o", model]) == 0
    assert main(["evaluate", model, str(write_emg(seed=1)), "--report", str(page)]) == 0
    assert "balanced accuracy 100.0%" in capsys.readouterr().out
    assert "nearest" in page.read_text()
    assert main(["inspect", model]) == 0


def test_the_decoder_drives_the_robot(tmp_path, capsys):
    usual = (ROOT / "bringup/experiments/hdemg_stretch.yaml").read_text()
    (experiment := tmp_path / "mine.yaml").write_text(usual.replace(": hdemg\n", ": nearest\n"))
    assert main(["run", str(experiment), "--fast", "--duration=8", f"--out={tmp_path}"]) == 0
    assert "raise: arm up" in capsys.readouterr().out
    assert json.loads((tmp_path / "summary.json").read_text())["halts"] == 0
    assert main(["report", str(tmp_path)]) == 0


def test_the_robot_gets_degrees_and_halts_on_its_own_stop(monkeypatch):
    driven, sent, status = [], {}, SimpleNamespace(is_stopped=False)
    cart = SimpleNamespace(
        drive=lambda *speeds, timeout_s: driven.append(speeds), newest_status=lambda: status
    )
    monkeypatch.setitem(sys.modules, "cart_sdk", SimpleNamespace(Cart=lambda: cart))
    run = Run(experiment_file="hdemg_stretch", robot="cart", open_loop=True)
    stage = RobotStage(run, RobotStage.defaults(run), sent.__setitem__)
    turn = Command(1.0, ("base_turn",), (np.pi / 6,), valid_for_s=0.15, intent_began_s=1.0)
    stage.inputs[topics.COMMAND](turn, 1.0)
    assert driven[-1] == pytest.approx((0, 30))
    status.is_stopped = True
    stage.tick(1.01)
    stage.tick(1.02)
    assert driven[-1] == (0, 0)
    assert "stop is pressed" in sent[topics.HALT].reason
