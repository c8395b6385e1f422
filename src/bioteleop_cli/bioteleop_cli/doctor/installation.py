"""Whether this computer has what a run needs."""

import os
import platform
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding, apart, guarded
from bioteleop_core.errors import abridge

REINSTALL = "Reinstall: `make setup` in a checkout, or see docs/installation.md."
# By the name that is imported, the one that pip knows.
PACKAGES = {
    **{name: name for name in ("aiohttp", "jinja2", "matplotlib", "mcap", "mne", "mujoco", "neo")},
    **{name: name for name in ("numpy", "pyriemann", "pyxdf", "rosbags", "scipy", "xacro")},
    "cv2": "opencv-python-headless",
    "pywt": "pywavelets",
    "serial": "pyserial",
    "sklearn": "scikit-learn",
    "yaml": "pyyaml",
}
EXTRAS = {
    "brainflow": "brainflow",
    "keras": "tensorflow",
    "lsl": "pylsl",
    "meshes": "stretch_urdf",
    "nidaqmx": "nidaqmx",
}

_PATIENCE_S = 90.0
_LEAST_GB, _AMPLE_GB = 0.2, 4.0  # the largest signal records 3.6 GB an hour
_SEARCH_PATHS = "AMENT_PREFIX_PATH", "PYTHONPATH", "LD_LIBRARY_PATH"
_RCLPY_MARK = "share/ament_index/resource_index/packages/rclpy"


def check_installation() -> Iterator[Finding]:
    yield from guarded("python", check_packages)
    yield from guarded("ros", partial(check_mixture, os.environ))
    yield from apart("ros", _check_graph, _PATIENCE_S, REINSTALL)
    yield from guarded("discovery", partial(check_discovery, os.environ))
    yield from guarded("extras", check_extras)
    yield from apart("cameras", _check_osmesa, _PATIENCE_S, "Reinstall libosmesa6.")
    yield from apart("gazebo", _check_gazebo, _PATIENCE_S, REINSTALL)
    yield from guarded("disk", check_disk)
    yield from apart("priority", check_priority, _PATIENCE_S, "Close other programs.")


def check_packages() -> Iterator[Finding]:
    version = f"Python {platform.python_version()}"
    if missing := [package for module, package in PACKAGES.items() if not find_spec(module)]:
        advice = f"pip install {' '.join(missing)}"
        yield Finding("python", FAULT, f"{version} lacks {abridge(missing)}", advice)
    else:
        yield Finding("python", OK, f"{version} in {sys.prefix}, with every package that we need")


def check_mixture(environment: Mapping[str, str]) -> Iterator[Finding]:
    """A system's ROS 2 and the wheels' have libraries of the same names."""
    if not any(metadata.distributions(name="ros-jazzy-rclpy")):
        return
    for variable in _SEARCH_PATHS:
        for entry in map(Path, filter(None, environment.get(variable, "").split(os.pathsep))):
            is_ros = entry.is_relative_to("/opt/ros") or (entry / _RCLPY_MARK).exists()
            if is_ros and not entry.resolve().is_relative_to(Path(sys.prefix).resolve()):
                text = f"the ROS 2 in {entry} is on {variable}, and would mix with the wheels' own"
                advice = "Use a shell in which no ROS 2 is sourced; look in ~/.bashrc."
                yield Finding("ros", FAULT, text, advice)
                return


def _check_graph() -> Iterator[Finding]:
    from bioteleop_cli.doctor.graph import check_graph

    return check_graph()


def check_discovery(environment: Mapping[str, str]) -> Iterator[Finding]:
    from bioteleop_nodes.ros.environment import RANGE, confinement

    reach, domain = environment.get(RANGE) or "LOCALHOST", environment.get("ROS_DOMAIN_ID") or "0"
    advice = f"export {RANGE}=LOCALHOST"
    if reach == "OFF":
        yield Finding("discovery", FAULT, f"{RANGE} is OFF, so no node finds another", advice)
    elif confinement(environment):
        yield Finding("discovery", OK, f"this machine only, in domain {domain}")
    else:
        cause = f"{RANGE} is {reach}"
        if reach == "LOCALHOST":
            cause, advice = "DDS has settings of your own", "remove them (see docs/safety.md)"
        text = f"{cause}, so other machines may reach domain {domain} and move the robot"
        yield Finding("discovery", NOTE, text, f"Unless that is meant: {advice}")


def check_extras() -> Iterator[Finding]:
    missing = [extra for extra, module in EXTRAS.items() if not find_spec(module)]
    if present := [extra for extra in EXTRAS if extra not in missing]:
        yield Finding("extras", OK, ", ".join(present))
    if missing:
        advice = f"Only if you need one: pip install 'bioteleop[{missing[0]}]'"
        yield Finding("extras", NOTE, f"not installed: {', '.join(missing)}", advice)


def _check_osmesa() -> Iterator[Finding]:
    try:
        from mujoco.osmesa import GLContext

        GLContext(8, 8).make_current()
    except Exception:  # noqa: BLE001 - PyOpenGL fails in many ways without its library
        text = "OSMesa does not load, so experiments with simulated cameras cannot run"
        yield Finding("cameras", NOTE, text, "sudo apt install libosmesa6")
    else:
        yield Finding("cameras", OK, "OSMesa can draw the simulated cameras")


def _check_gazebo() -> Iterator[Finding]:
    try:
        from bioteleop_sim.engines import gazebo11, harmonic
    except ImportError:  # the check of ROS has said why
        return
    lacks = {"Harmonic": harmonic.what_is_missing(), "11": gazebo11.what_is_missing()}
    if found := [f"Gazebo {release}" for release, lack in lacks.items() if not lack]:
        yield Finding("gazebo", OK, " and ".join(found))
    else:
        text = "not installed; only --robot gazebo needs it"
        yield Finding("gazebo", NOTE, text, "; ".join(lacks.values()))


def check_disk() -> Iterator[Finding]:
    here = Path.cwd()
    free_gb = shutil.disk_usage(here).free / 1e9
    text, advice = (
        f"{free_gb:.1f} GB free in {here}",
        "Free some, or give `run` an --out elsewhere.",
    )
    if not os.access(here, os.W_OK):
        yield Finding("disk", NOTE, f"you cannot write in {here}", "Give `run` an --out elsewhere.")
    elif free_gb < _AMPLE_GB:
        level = FAULT if free_gb < _LEAST_GB else NOTE
        yield Finding("disk", level, f"{text}; an hour's recording can take 3.6 GB", advice)
    else:
        yield Finding("disk", OK, text)


def check_priority() -> Iterator[Finding]:
    from bioteleop_nodes.ros.environment import take_precedence

    before = os.nice(0)
    take_precedence()
    if os.nice(0) < max(before, -19):
        yield Finding("priority", OK, "the nodes that move the robot can go before other programs")
    else:
        text = "the nodes cannot raise their priority, so a busy computer may halt the robot"
        advice = "Add `YOUR_NAME - nice -10` to /etc/security/limits.conf, and log in anew."
        yield Finding("priority", NOTE, text, advice)
