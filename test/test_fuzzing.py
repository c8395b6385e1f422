"""The first cases of bench/fuzz.py."""

import pytest

from bioteleop_core.decoders import DECODERS
from bioteleop_core.errors import InputError
from fuzzing import running
from fuzzing.models import MODELS
from fuzzing.mutations import of_bytes
from fuzzing.running import READ, REFUSED, Hang, Target, fuzz
from fuzzing.targets import TARGETS

pytestmark = pytest.mark.faults

SLOW = "mcap", "robot", "scene", "mapping", "arm_calibration"
CASES = {name: 40 if name in SLOW else 200 for name in TARGETS}
CASES |= {f"{decoder}.default": 60 for decoder in DECODERS}


@pytest.mark.parametrize("name", CASES)
def test_a_damaged_input_is_read_or_refused(name, tmp_path):
    outcomes, failures = fuzz(name, (TARGETS | MODELS)[name](tmp_path), range(CASES[name]))

    for number, error in failures.items():
        raise AssertionError(f"bench/fuzz.py {name} --first {number}") from error
    assert outcomes[READ]
    assert outcomes[REFUSED]


def spin():
    while True:
        pass


def swell():
    raise InputError(f"{len(b'x' * 2 * running.MOST_BYTES)} bytes are too many")


@pytest.mark.parametrize(
    ("misbehave", "found"), [(lambda: 1 / 0, ZeroDivisionError), (spin, Hang), (swell, MemoryError)]
)
def test_a_crash_a_hang_and_a_huge_allocation_are_noticed(misbehave, found, monkeypatch):
    monkeypatch.setattr(running, "MOST_CPU_S", 0.1 if found is Hang else 10)
    monkeypatch.setattr(running, "MOST_BYTES", 2**25)
    target = Target(b"sound", of_bytes, lambda data: data == b"sound" or misbehave())

    _, failures = fuzz("bad", target, range(2))

    assert {type(error) for error in failures.values()} == {found}
