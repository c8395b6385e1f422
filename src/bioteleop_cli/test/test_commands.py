import csv
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from bioteleop_cli.main import main


@pytest.fixture
def bioteleop(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return call


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_train_inspect_evaluate_decode(bioteleop, write_emg):
    taught, new = write_emg(), write_emg(seed=1, segment_onset=[0, 20_010])
    assert bioteleop(f"train hdemg {taught} --method forest --set trees=10 -o m")[0] == 0
    model = json.loads(bioteleop("inspect m --json")[1])
    assert (model["version"], model["rate_hz"], model["settings"]["trees"]) == (2, 1000, 10)
    assert json.loads(bioteleop(f"inspect {new} --json")[1])["events"]["fist"] == 3
    assert "forest" in bioteleop("inspect m")[1]
    assert "balanced accuracy 100.0% (synthetic signal" in bioteleop(f"evaluate m {new}")[1]
    for settings in ("--set decision_hz=25", ""):  # an earlier result may be replaced
        assert bioteleop(f"decode m {new} -o out.csv {settings}")[0] == 0
    decided = rows("out.csv")
    assert list(decided[0]) == ["time_s", "label", "confidence"]
    assert {row["label"] for row in decided if 40 < float(row["time_s"]) < 42} == {"raise"}


def test_a_terminal_that_lacks_a_labels_letters_gets_their_codes(write_emg, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["inspect", str(write_emg(gestures=("rest", "öffnen")))]) == 0
    assert rb"\xf6ffnen" in terminal.buffer.getvalue()


def test_decode_never_reads_the_labels(bioteleop, write_emg, small_model_file):
    for name, labels in (("right", {}), ("wrong", {"event_label": ["open"] * 15})):
        bioteleop(f"decode {small_model_file} {write_emg(seed=1, **labels)} -o {name}.csv")
    assert rows("right.csv") == rows("wrong.csv") != []


def test_a_decoder_that_is_only_starting_brings_no_warning(
    bioteleop, write_emg, small_model_file, caplog
):
    assert bioteleop(f"decode {small_model_file} {write_emg(seed=1)} -o out.csv")[0] == 0
    assert caplog.text == ""


def test_the_version_is_told(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert re.fullmatch(r"bioteleop \d+\.\d+\.\d+\n", capsys.readouterr().out)


def test_labels_stay_text(bioteleop, write_emg):
    recording = write_emg(gestures=("rest", "=1+1", "\x1b[2J"))
    assert "\x1b" not in bioteleop(f"train hdemg {recording} -o m")[1]
    bioteleop(f"decode m {recording} -o out.csv")
    assert "'=1+1" in {row["label"] for row in rows("out.csv")}


def test_testing_on_the_training_data_is_pointed_out(
    bioteleop, write_emg, small_model_file, caplog
):
    bioteleop(f"evaluate {small_model_file} {write_emg()}")
    assert "this is no test" in caplog.text


def test_list(bioteleop):
    code, out, _ = bioteleop("list")
    assert code == 0
    assert all(name in out for name in ("hdemg_stretch", "paper", "intan", "mujoco", "fetch"))


@pytest.mark.parametrize("subject", ["parameters", "topics"])
def test_the_generated_pages_are_current(bioteleop, subject):
    page = Path(__file__).parents[3] / f"docs/{subject}.md"
    assert bioteleop(f"list --{subject}")[:2] == (0, page.read_text()), "run `make docs`"


@pytest.fixture(scope="module")
def inputs(write_emg, small_model_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    good = write_emg(seed=1)
    (folder / "cut.npz").write_bytes(good.read_bytes()[:5000])
    (folder / "cut.model").write_bytes(small_model_file.read_bytes()[:-40])
    (folder / "empty").touch()
    np.savez(folder / "other.npz", x=[1])
    return {
        "folder": folder,
        "good": good,
        "taught": write_emg(),
        "model": small_model_file,
        "narrow": write_emg(channels=8),
        "fast": write_emg(rate_hz=2000),
        "few": write_emg([("rest", 4), ("rest", 4), ("fist", 4)]),
    }


RUN = "run hdemg_stretch --fast --out out"
MISTAKES = {
    "train hdemg nowhere.npz -o kept": "nowhere.npz: No such file",
    "train hdemg {folder}/cut.npz -o kept": "cut.npz is damaged",
    "train hdemg {folder}/empty -o kept": "empty is damaged",
    "train hdemg {folder}/other.npz -o kept": "lacks the array 'signal'",
    "train hdemg {folder} -o kept": "Is a directory",
    "train hdemg {few} -o kept": "too few examples of the gesture 'fist'",
    "train hdemg {good} {fast} -o kept": "needs a rate of 1000 Hz",
    "train hdemg {good} --set windw_s=1 -o kept": "did you mean 'window_s'",
    "train hdemg {good} --set highpass_hz=600 -o kept": "needs a rate above 1200 Hz",
    "train hdemg {good} --set window_s -o kept": "expected KEY=VALUE",
    "train hdemg {good} --method best -o kept": "unknown hdemg method 'best'",
    "train emg {good} -o kept": "unknown decoder 'emg'",
    "train hdemg {good} -o {good}": "is an input",
    "train hdemg {good} -o {few}": "is a recording",
    RUN + " --set mapping=~nobody9/x.yaml --model {model}": "cannot read the mapping",
    "train hdemg {good} -o no/model": "does not exist",
    "decode nowhere {good} -o kept": "cannot read the model nowhere",
    "decode {folder}/cut.model {good} -o kept": "cut.model is damaged",
    "decode {good} {good} -o kept": "not a model",
    "decode {model} {narrow} -o kept": "needs the channels e08",
    "decode {model} {fast} -o kept": "needs a rate of 1000 Hz, but the signal's is 2000 Hz",
    "evaluate {model} {narrow}": "needs the channels e08",
    "inspect {folder}/cut.model": "damaged",
    "run hdemg_strech": "did you mean 'hdemg_stretch'",
    RUN + " --task juggle": "unknown task 'juggle'",
    RUN + " --robot hal": "unknown robot 'hal'",
    RUN + " --seed -1": "seed must be from 0",
    RUN + " --duration nan": "--duration must be above 0",
    RUN + " --set guard.sped_scale=1": "did you mean 'guard.speed_scale'",
    RUN + " --set speed_scale=2": "guard: speed_scale must be from 0.01 to 1",
    RUN + " --source replay:{good}": "needs --model",
    RUN + " --source replay:nowhere --model {model}": "nowhere: No such file",
    RUN + " --source replay:{fast} --model {model}": "needs a rate of 1000 Hz",
    RUN + " --source intan --model {model}": "simulated time",
    RUN + " --model {model}": "With --user",
    RUN + " --model {model} --user {taught}": "the model was trained on",
    RUN + " --model {model} --set mapping=stretch_ten": "stretch_ten needs left",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_gets_one_message_and_loses_nothing(bioteleop, inputs, tmp_path, line):
    Path("kept").write_text("precious")
    code, _, error = bioteleop(line.format(**inputs))
    assert (code, error.count("\n")) == (2, 1)
    assert MISTAKES[line] in error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "precious")]
