import os
from contextlib import ExitStack, closing
from itertools import count

import pytest

from bioteleop_nodes.ros.environment import RANGE, ros_context
from feeding import feeding
from graph import BIOTELEOP, Observer, Process


@pytest.fixture(scope="session", autouse=True)
def _own_domain():
    """Whatever the developer's shell says, tests stay on loopback and away from real robots."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(30 + os.getpid() % 70))
        patch.setenv(RANGE, "LOCALHOST")
        patch.delenv("ROS_STATIC_PEERS", raising=False)
        with ros_context(["--ros-args", "--disable-external-lib-logs"]):
            yield


@pytest.fixture
def observer():
    with closing(Observer()) as observer:
        yield observer


@pytest.fixture
def visit(observer):
    from browsing import visiting  # only the browser tests need Playwright

    with visiting(observer) as visit:
        yield visit


@pytest.fixture
def fed(tmp_path):
    with feeding(tmp_path) as fed:
        yield fed


@pytest.fixture
def start(tmp_path):
    """Starts `bioteleop run hdemg_stretch` with the given arguments."""
    numbers = count()
    with ExitStack() as started:

        def start(*arguments, experiment="hdemg_stretch", headless=True, **environment):
            out = tmp_path / f"run{next(numbers)}"
            command = [BIOTELEOP, "run", experiment, "--out", out, *arguments]
            command += ["--headless"] if headless else []
            return started.enter_context(closing(Process(command, out, **environment)))

        yield start
