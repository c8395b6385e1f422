"""The imagery decoder on recorded people, and its commands and pages."""

import csv
import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bioteleop_cli.main import main
from bioteleop_cli.reports.run_folder import read_run
from bioteleop_core import messages as m
from bioteleop_core.decoders import decode, model_settings, train
from bioteleop_core.decoders.imagery.geometry import Reference
from bioteleop_core.decoders.imagery.scoring import ScoredCues
from bioteleop_core.experiment import Run
from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from bioteleop_nodes.ros.bag import Bag
from bioteleop_sim.user.spliced_eeg import take_runs
from bioteleop_sim.user.synthetic_eeg import INFO, SyntheticEeg, synthetic_imagery_calibration

pytestmark = pytest.mark.wheelchair


@pytest.mark.parametrize(("person", "baseline"), [("S001", 0.76), ("S042", 0.87)])
def test_default_matches_paper_and_baseline_with_runs_held_out(person, baseline):
    data = Path(os.environ.get("BIOTELEOP_DATA", Path(__file__).parents[2] / "shared/data"))
    if not (path := data / f"mi_physionet/{person}_imagery.npz").exists():
        pytest.skip(f"the PhysioNet recordings are not in {data}; set BIOTELEOP_DATA")
    recording, accuracies = open_recording(path), {}
    for method in ("paper", "default"):
        trials = []
        for run in (1, 2, 3):
            model = train("imagery", [take_runs(recording, {1, 2, 3} - {run})], method)
            test = take_runs(recording, [run])
            trials += ScoredCues.of(decode(model, test), test, model_settings(model)).trials
        assert len(trials) == 45
        accuracies[method] = np.mean([cued == decided for cued, decided in trials])
    assert accuracies["default"] >= max(accuracies["paper"], baseline)


def test_a_tangents_length_is_pyriemanns_distance():
    distance = pytest.importorskip("pyriemann.utils.distance").distance_riemann
    first, second = (np.cov(x) for x in np.random.default_rng(0).normal(size=(2, 4, 12)))
    reference = Reference(first[np.newaxis])
    (tangent,) = reference.tangents(second[np.newaxis, np.newaxis])
    assert np.linalg.norm(tangent) == pytest.approx(distance(first, second))
    np.testing.assert_allclose(reference.moved(tangent).covariances[0], second)


def write_eeg(path, seed, scale_uv=1.0):
    recording = synthetic_imagery_calibration(seed=seed, trials=12, strength=1.5)
    np.savez(
        path,
        signal=np.concatenate([chunk.samples for chunk in recording.chunks()]),
        scale_uv=scale_uv,
        rate_hz=INFO.rate_hz,
        channels=INFO.channels,
        event_onset=[event.onset for event in recording.events],
        event_duration=[event.length for event in recording.events],
        event_label=[event.label for event in recording.events],
        segment_onset=[0],
        origin="synthetic",
    )
    return str(path)


def test_train_decode_evaluate_and_inspect(tmp_path, capsys, caplog):
    taught, new = write_eeg(tmp_path / "a.npz", 0), write_eeg(tmp_path / "b.npz", 1)
    model, table, page = (str(tmp_path / name) for name in ("m.model", "d.csv", "p.html"))
    assert main(["train", "imagery", taught, "-o", model]) == 0
    assert main(["inspect", model]) == 0
    assert "validation_p_value" in capsys.readouterr().out

    assert main(["decode", model, new, "-o", table, "--set", "right_threshold=0.6"]) == 0
    rows = list(csv.DictReader(Path(table).read_text().splitlines()))
    assert list(rows[0]) == ["time_s", "label", "confidence", "score"]
    assert {row["label"] for row in rows} == {"left", "rest", "right"}
    assert all((row["label"] == "right") == (float(row["score"]) > 0.6) for row in rows)

    assert main(["evaluate", model, new, "--report", page]) == 0
    assert "left against right in 12 trials" in capsys.readouterr().out
    text = Path(page).read_text()
    assert "Left against right on b.npz" in text
    assert "tangent space" in text
    assert "No test" not in text

    assert main(["decode", model, write_eeg(tmp_path / "v.npz", 1, 1e-6), "-o", table]) == 0
    assert "seems to be volts" in caplog.text


def test_a_runs_page_keeps_the_forehead_apart_from_the_imagery(tmp_path):
    person, panel = SyntheticEeg(0, 0), ("wheelchair", ("move",), ("<Go>",), (), 0.1, False)
    with closing(Bag(Run(out=str(tmp_path)), "/lab")) as bag:
        bag.inputs[topics.INFO](INFO, 1.0)
        for number in range(50):
            now_s = 1 + number / 10
            said = [
                (topics.SIGNAL, m.Chunk(25 * number, person.produce("rest", 25), now_s)),
                (topics.IMAGERY, m.ImageryScore(now_s, now_s, 0, "left", -1.0, 0.9)),
                (topics.STIMULI, m.Marker(now_s, m.FLASH, 0.1, stimulus="move")),
                (topics.FOREHEAD_QUALITY, m.Quality(now_s, number < 40, "Fp2 is flat")),
                (topics.PANEL, m.PanelState(now_s, *panel, message="Repark")),
            ]
            if number in (10, 17):
                topic = topics.PRESELECTION if number == 10 else topics.SELECTION
                said.append((topic, m.Selection(now_s, now_s, 0, "move", 1.0)))
                said.append((topics.FOREHEAD, m.Gesture(now_s, now_s, 0, "blink", 1.0)))
            for topic, message in said:
                bag.inputs[topic](message, now_s)
    run = read_run(tmp_path)
    assert {span.value for span in run.spans(run.log.intents)} == {"left"}
    assert (run.cues, run.log.verdicts, run.log.panels.flashes) == ([], 0, 50)
    assert main(["report", str(tmp_path)]) == 0
    text = (tmp_path / "report.html").read_text()
    for words in ("0.7 s</td><td>&lt;Go&gt;", "not enabled then", "Repark", "Fp2 is flat"):
        assert words in text
    assert "fibres" not in text
