import threading
from types import SimpleNamespace

import pytest

from bioteleop_robots import courier as module
from bioteleop_robots.courier import Courier


@pytest.fixture
def held_up(monkeypatch):
    """A courier in the middle of a call that blocks, on a clock that the test moves."""
    clock, began, go_on = SimpleNamespace(s=0.0), threading.Event(), threading.Event()
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.s))
    courier = Courier()
    courier.send(lambda: (began.set(), go_on.wait()))
    assert began.wait(10)
    yield courier, clock, go_on.set
    go_on.set()
    courier.close(lambda: None, 0)


@pytest.mark.parametrize(("held_s", "expected"), [(0.05, ["newer"]), (0.15, [])])
def test_only_the_newest_errand_runs_and_not_if_it_is_late(held_up, held_s, expected):
    (courier, clock, release), done = held_up, []
    courier.send(lambda: done.append("older"))
    courier.send(lambda: done.append("newer"))
    assert not courier.wait(0)
    clock.s += held_s
    release()
    assert courier.wait(10)
    assert done == expected


def test_the_last_errand_runs_however_late_and_an_error_is_kept(held_up):
    courier, clock, release = held_up
    courier.close(lambda: 1 / 0, 0)
    clock.s += 60
    release()
    assert courier.wait(10)
    assert isinstance(courier.error, ZeroDivisionError)
