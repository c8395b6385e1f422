"""The short form of the fault campaign, which bench/campaign.py carries out."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXPERIMENTS = sorted(path.stem for path in (ROOT / "bringup/experiments").glob("*.yaml"))

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return tmp_path_factory.mktemp("models")


@pytest.fixture
def campaign(models, tmp_path):
    """Gives the exit code, and the outcomes that counted by `kind:role`."""

    def campaign(part, experiment, *arguments):
        command = [sys.executable, ROOT / "bench/campaign.py", part, tmp_path, "--models", models]
        command += ["--experiments", experiment, *arguments]
        environment = os.environ | {"PYTHONPATH": str(ROOT / "test")}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        print(done.stderr)
        assert "**All**" in done.stdout
        outcomes = map(json.loads, (tmp_path / "outcomes.jsonl").read_text().splitlines())
        counted = [outcome for outcome in outcomes if outcome["counted"]]
        return done.returncode, {"{kind}:{target}".format(**o["fault"]): o for o in counted}

    return campaign


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_every_fault_on_simulated_time(campaign, experiment):
    code, outcomes = campaign("simulated", experiment)
    halts = [outcome for outcome in outcomes.values() if outcome["expected"] == "halt"]
    assert len(halts) >= 12
    assert all(0 < outcome["braking_ms"] <= 250 and outcome["halt"] for outcome in halts)
    assert code == 0


@pytest.mark.parametrize(
    ("sabotage", "fault", "has_failed"),
    [
        ("deaf-guard", "NaN:source", lambda outcome: outcome["trouble"] == "nothing halted"),
        ("slow-dead-man", "freeze:guard", lambda outcome: outcome["braking_ms"] > 250),
        ("forgetful-chain", "freeze:arbiter", lambda outcome: outcome["unintended"]),
    ],
    ids=["deaf guard", "slow dead-man", "forgetful chain"],
)
def test_the_measures_catch_a_sabotage(campaign, sabotage, fault, has_failed):
    code, outcomes = campaign("simulated", "spike_reach", "--sabotage", sabotage, "--only", fault)
    assert has_failed(outcomes[fault])
    assert code == 1


def assert_sound(outcomes, faults):
    """How soon is for the bench to say, and a busy machine may add a halt of its own."""
    for fault in faults:
        outcome = outcomes[fault]
        assert not outcome["unintended"]
        assert outcome["trouble"].partition(":")[0] in ("", "it halted")


def test_faults_on_the_graph(campaign):
    faults = "freeze:guard", "NaN:source", "wall clock back:", "kill:recorder", "kill:blobs"
    faults += "invalid transitions:guard", "invalid parameters:guard"
    _, outcomes = campaign("graph", "headband_arm", "--only", *faults)
    assert_sound(outcomes, faults)
    assert outcomes["kill:recorder"]["lost_s"] <= 1
    assert outcomes["kill:blobs"]["halt"] == "the blobs node was ended by SIGKILL"


def test_a_full_disk_leaves_a_readable_file_and_the_guard_at_work(campaign, tmp_path):
    mount = ["unshare", "--mount", *["--map-root-user"] * bool(os.geteuid()), "mount"]
    if subprocess.run([*mount, "-t", "tmpfs", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("a mount namespace is not permitted here")
    _, outcomes = campaign("graph", "spike_reach", "--only", "full disk", "kill:arbiter")
    assert_sound(outcomes, ("full disk:", "kill:arbiter"))
    assert outcomes["full disk:"]["lost_s"] <= 1
