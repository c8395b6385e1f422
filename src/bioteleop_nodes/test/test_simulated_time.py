"""The whole chain in one process, where times are exact."""

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader

from bioteleop_core.decoders import train
from bioteleop_core.errors import InputError
from bioteleop_core.messages import ModelSwap
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from bioteleop_nodes.fast import run_fast, simulate
from bioteleop_nodes.plan import Request, make_plan


@pytest.fixture(scope="module")
def driving(write_emg):
    return write_emg([("rest", 1), ("raise", 5), ("rest", 1), ("raise", 2)], seed=1)


@pytest.fixture
def plan(small_model_file, driving, tmp_path):
    return make_plan(
        Request(
            "hdemg_stretch",
            source=f"replay:{driving}",
            model=str(small_model_file),
            out=str(tmp_path),
            changes={"ramp_s": 0.1},
        )
    )


@pytest.mark.parametrize("role", ["source", "decoder", "arbiter", "guard"])
@pytest.mark.parametrize("phase_s", [0, 0.01, 0.03])
def test_a_frozen_stage_brakes_the_robot_and_a_thawed_one_does_not_restart_it(plan, role, phase_s):
    speeds = []
    with simulate(plan) as simulation:
        simulation.listen(
            topics.JOINTS, lambda joints, _: speeds.append(joints.velocities["joint_left_wheel"])
        )
        simulation.start()
        began_s = simulation.now_s

        def speed_at(time_s):
            while simulation.now_s < began_s + time_s:
                simulation.step()
            return speeds[-1] * 0.0508

        assert speed_at(3 + phase_s) == pytest.approx(0.3, abs=0.002)
        simulation.frozen.add(role)
        assert speed_at(3.25 + phase_s) < 0.29
        assert speed_at(4.2) == pytest.approx(0, abs=0.002)
        simulation.frozen.clear()
        thawed = len(speeds)
        speed_at(7)
        assert np.abs(speeds[thawed:]).max() < 0.02
        assert speed_at(8.5) > 0.2


def test_a_model_is_swapped_only_if_it_fits_and_the_robot_is_stopped(plan, write_emg, tmp_path):
    save_model(train("hdemg", [open_recording(write_emg(channels=20))]), tmp_path / "wide")
    answers = []
    with simulate(plan) as simulation:
        simulation.listen(topics.SWAPPED, lambda answer, _: answers.append(answer.refusal))
        simulation.start()

        def swap(path):
            simulation.stages["decoder"].inputs[topics.SWAP](ModelSwap(0, str(path)), 0)
            for _ in range(20):
                simulation.step()
            return answers[-1]

        assert "only while the robot is stopped" in swap(plan.run.model_file)
        simulation.stages["guard"].guard.stop("button")
        swap("nowhere")
        assert "needs the channels e16" in swap(tmp_path / "wide")
        assert swap(plan.run.model_file) == ""


@pytest.fixture
def bag(plan, tmp_path):
    summary = run_fast(plan, print)
    assert (summary["ended"], summary["success"]) == ("the signal ended", False)
    assert "latency_ms" not in summary
    return tmp_path / "recording.mcap"


def test_the_recording_holds_the_signal_and_its_cues(bag, driving):
    recorded, original = open_recording(bag), open_recording(driving)
    assert (recorded.info, recorded.events) == (original.info, original.events)
    assert (recorded.length, recorded.digest()) == (original.length, original.digest())


def test_other_readers_decode_every_topic(bag):
    silent = topics.STATUS, topics.INTENT, topics.INTERLOCK, topics.SWAP, topics.SWAPPED
    stretch = topics.ALL[: topics.ALL.index(topics.IMAGERY)]  # the rest are other experiments'
    expected = {f"/{topic.name}" for topic in stretch if topic not in silent}
    with bag.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        assert {channel.topic for _, channel, _, _ in reader.iter_decoded_messages()} == expected
    with AnyReader([bag]) as rosbag:
        decoded = {c.topic: rosbag.deserialize(raw, c.msgtype) for c, _, raw in rosbag.messages()}
    assert decoded.keys() == expected
    assert "joint_lift" in decoded["/joint_states"].name


def test_a_cut_recording_gives_what_it_holds_and_a_corrupt_one_is_refused(bag, caplog):
    whole = bytearray(bag.read_bytes())
    bag.write_bytes(whole[: len(whole) // 2])
    assert 3 < open_recording(bag).duration_s < 5
    assert "cut short" in caplog.text
    whole[len(whole) // 2 : len(whole) // 2 + 600] = bytes(600)
    bag.write_bytes(whole)
    with pytest.raises(InputError, match="damaged"):
        open_recording(bag)
