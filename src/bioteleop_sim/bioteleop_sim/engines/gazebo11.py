"""Gazebo 11, stepped through our world plugin.

It runs in the Debian 11 root that tools/install-gazebo makes, in a network namespace of its own:
it would otherwise listen on every interface, and two runs would share a port.
"""

import hashlib
import math
import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

from bioteleop_core.errors import InputError
from bioteleop_core.files import atomic_output
from bioteleop_core.messages import Pose
from bioteleop_core.processes import child_process
from bioteleop_core.robot import RobotModel
from bioteleop_core.scene import Body, Scene
from bioteleop_sim.engines import (
    SERVO_LAG_S,
    Drive,
    Physics,
    Target,
    pad_forces_n,
    pad_links,
    sdf,
    start_positions,
)
from bioteleop_sim.engines.sdf import add

_PLUGIN_SOURCE = Path(__file__).with_name("world_plugin.cc")
_ANSWER_TIMEOUT_S = 60.0
_INSIDE = "/mnt"
# It would catch Ctrl-C even where that is ignored, and end before the robot has been stopped.
_SERVER = "env", "--block-signal=INT", "gzserver", "--verbose", "--seed", "1"
_ENVIRONMENT = {
    "PATH": "/usr/bin:/bin",
    "HOME": _INSIDE,
    "IGN_IP": "127.0.0.1",
    "GAZEBO_IP": "127.0.0.1",
    "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
    "GAZEBO_MODEL_DATABASE_URI": "",
    "GAZEBO_RESOURCE_PATH": "/usr/share/gazebo-11",
}


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bioteleop")


def _root() -> Path:
    return Path(os.environ.get("BIOTELEOP_GAZEBO_ROOT") or _cache() / "gazebo11")


def what_is_missing() -> str:
    if shutil.which("bwrap") and (_root() / "usr/bin/gzserver").exists():
        return ""
    return f"Gazebo 11 needs bubblewrap and a root in {_root()} (`make gazebo` installs both)"


def in_root(folder: Path, *command: str) -> list[str]:
    """The command line that runs `command` in the root, with `folder` as its working folder."""
    variables = [f"{name}={value}" for name, value in _ENVIRONMENT.items()]
    return [
        *("bwrap", "--ro-bind", str(_root()), "/", "--dev", "/dev", "--proc", "/proc"),
        *("--tmpfs", "/tmp", "--bind", str(folder), _INSIDE, "--chdir", _INSIDE),
        *("--unshare-net", "--die-with-parent", "/usr/bin/env", "-i", *variables, *command),
    ]


def built_plugin() -> Path:
    """Compiled on first use, and cached by its source."""
    source = _PLUGIN_SOURCE.read_bytes()
    plugin = _cache() / f"world_plugin-{hashlib.sha256(source).hexdigest()[:16]}.so"
    if not plugin.exists():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "plugin.cc").write_bytes(source)
            flags = "$(pkg-config --cflags --libs gazebo) -lgazebo_ode"
            build = f"g++ -O1 -shared -fPIC plugin.cc -o plugin.so {flags}"
            command = in_root(Path(folder), "sh", "-c", f"{build} -std=c++17")
            result = subprocess.run(command, capture_output=True, text=True, check=False)
            if result.returncode:
                raise InputError(f"cannot build the plugin for Gazebo 11: {result.stderr[-600:]}")
            plugin.parent.mkdir(parents=True, exist_ok=True)
            with atomic_output(plugin) as file:
                file.write(Path(folder, "plugin.so").read_bytes())
    return plugin


def _grippable(body: Body) -> Body:
    """ODE finds false contacts between a small cylinder and a box, which fling it from the jaws.

    So the jaws meet two spheres instead, around a thinner cylinder on which it stands.
    """
    if not body.mass_kg or [shape.kind for shape in body.shapes] != ["cylinder"]:
        return body
    (shape,) = body.shapes
    (radius_m, height_m), (x, y, z) = shape.size, shape.at
    if (apart_m := 0.48 * height_m - radius_m) <= 0:
        return body
    places = (x, y, z - apart_m), (x, y, z + apart_m)
    spheres = (replace(shape, kind="sphere", size=(radius_m,), at=at) for at in places)
    return replace(body, shapes=(replace(shape, size=(0.8 * radius_m, height_m)), *spheres))


def _world(robot: RobotModel, scene: Scene, socket_number: int) -> Element:
    if scene.small_parts:
        scene = replace(scene, bodies={n: _grippable(body) for n, body in scene.bodies.items()})
    world = sdf.build_world(robot, scene)
    add(world, "physics/real_time_update_rate", 0)
    # The iterative solver lets a light finger on a heavy robot go soft.
    add(world, "physics/ode/solver/type", "world")
    add(world, "physics/ode/constraints/cfm", scene.gazebo_cfm)
    add(world, "physics/ode/constraints/contact_max_correcting_vel", 0.1)
    add(world, "physics/ode/constraints/contact_surface_layer", 1e-4)
    for model in world.findall("model"):
        add(model, "allow_auto_disable", False)  # a sleeping body reports no contacts
    for collision in world.findall("model/link/collision"):
        # Any softer, and the wheel with more load sinks, rolls less far and turns the robot.
        add(collision, "surface/contact/ode/kp", 5e6)
        add(collision, "surface/contact/ode/kd", 500)
        add(collision, "surface/contact/ode/min_depth", 1e-4)
        add(collision, "surface/contact/ode/max_vel", 0.1)

    plugin = add(world, "plugin", name="lock_step", filename=f"{_INSIDE}/plugin.so")
    for name, value in (("socket", socket_number), ("robot", sdf.ROBOT), ("lag_s", SERVO_LAG_S)):
        add(plugin, name, value)
    for name in robot.urdf.moving_joints:
        servo = add(plugin, "servo")
        add(servo, "joint", name)
        add(servo, "stiffness", robot.stiffnesses.get(name, 0.0))
        add(servo, "effort", min(robot.urdf.joints[name].effort, 1e6))
    for name in (sdf.ROBOT, *scene.movable):
        add(plugin, "watch", name)
    return world


class Gazebo11Engine:
    def __init__(self, robot: RobotModel, scene: Scene) -> None:
        self._start = start_positions(robot, scene)
        self._watched = (robot.urdf.root, *scene.movable)
        self._pads = pad_links(robot)
        with ExitStack() as opened:
            folder = Path(opened.enter_context(tempfile.TemporaryDirectory(prefix="bioteleop-")))
            shutil.copy(built_plugin(), folder / "plugin.so")
            self._log = folder / "log"
            self._socket, theirs = socket.socketpair()
            opened.enter_context(self._socket).settimeout(_ANSWER_TIMEOUT_S)
            with theirs, self._log.open("wb") as log:
                world = _world(robot, scene, theirs.fileno())
                ElementTree(sdf.document(world)).write(folder / "world.sdf", "utf-8")
                command = in_root(folder, *_SERVER, "world.sdf")
                opened.enter_context(
                    child_process(command, pass_fds=[theirs.fileno()], stdout=log, stderr=log)
                )
            self._replies = opened.enter_context(self._socket.makefile(encoding="utf-8"))
            self._opened = opened.pop_all()

    def advance(self, targets: Mapping[str, Target | Drive], steps: int) -> Physics:
        words = [str(steps)]
        for name, start in self._start.items():
            target = targets[name]
            moved = math.nan if target.position is None else target.position - start
            if isinstance(target, Drive):
                effort, _, stiffness, damping, limit = target
                words.append(f"d {moved} {effort} {stiffness} {damping} {limit}")
            else:
                words.append(f"s {moved} {target.velocity}")
        reply = ""
        with suppress(OSError):
            self._socket.sendall(f"{' '.join(words)}\n".encode())
            reply = self._replies.readline()
        if not reply.endswith("\n"):
            said = self._log.read_text(errors="replace").split()
            raise InputError(f"Gazebo 11 has ended or does not answer: {' '.join(said)[-400:]}")

        joint_text, pose_text, contact_text = reply.split("|", 2)
        joints, numbers = list(map(float, joint_text.split())), map(float, pose_text.split())
        poses = [Pose(p[:3], p[3:]) for p in zip(*[numbers] * 7, strict=True)]
        cells = contact_text.split("\t")[:-1]
        pairs = [
            (sdf.owner_of(cells[n]), sdf.owner_of(cells[n + 1])) for n in range(0, len(cells), 3)
        ]
        starts = self._start.items()
        return Physics(
            {name: start + moved for (name, start), moved in zip(starts, joints[::3], strict=True)},
            dict(zip(self._start, joints[1::3], strict=True)),
            dict(zip(self._watched, poses, strict=True)),
            frozenset(map(frozenset, pairs)),
            efforts=dict(zip(self._start, joints[2::3], strict=True)),
            pad_forces_n=pad_forces_n(self._pads, pairs, lambda n: float(cells[3 * n + 2])),
        )

    def close(self) -> None:
        self._opened.close()
