"""The vendors' message packages that no registry has, cut down to the types that we use.

They are built once into .cache/, where colcon does not look. Installed ones are used instead.
"""

import ctypes
import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path

import ament_package


def _fields(kind, *names):
    return "".join(f"{kind} {name}\n" for name in names)


PACKAGES = {
    "kinova_msgs": {
        "msg/JointVelocity.msg": _fields("float32", *(f"joint{n}" for n in range(1, 8))),
        "msg/FingerPosition.msg": _fields("float32", "finger1", "finger2", "finger3"),
        "action/SetFingersPosition.action": "---\n".join(["FingerPosition fingers\n"] * 3),
    },
    "baxter_core_msgs": {
        "msg/JointCommand.msg": "int32 mode\nfloat64[] command\nstring[] names\n",
        "msg/AssemblyState.msg": _fields("bool", "ready", "enabled", "stopped", "error")
        + _fields("uint8", "estop_button", "estop_source"),
        "msg/EndEffectorCommand.msg": "uint32 id\n"
        + _fields("string", "command", "args", "sender")
        + "uint32 sequence\n",
        "msg/EndEffectorState.msg": "uint32 id\n"
        + _fields("uint8", "enabled", "calibrated", "ready", "moving", "gripping", "error")
        + _fields("float32", "position", "force"),
    },
}
_MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="maintainers@bioteleop.example">bioteleop maintainers</maintainer>
  <license>Apache-2.0</license><buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
_CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
# As in msgs/CMakeLists.txt.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  set_property(TARGET ${{target}} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
# Python needs none of C++'s type support but Fast DDS's.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
  EXCLUDE REGEX "^rosidl_typesupport_(introspection_)?cpp:")
rosidl_generate_interfaces({name} {files})
ament_package()
"""
_ROS = Path(ament_package.__file__).parents[4]
_KEY = hashlib.sha256(repr((PACKAGES, _CMAKE, sys.version, _ROS)).encode()).hexdigest()[:12]
_PREFIX = Path(__file__).parents[1] / ".cache" / "vendor_interfaces" / _KEY


def _build(name, prefix):
    source = prefix / "source" / name
    texts = PACKAGES[name] | {
        "package.xml": _MANIFEST.format(name=name),
        "CMakeLists.txt": _CMAKE.format(name=name, files=" ".join(PACKAGES[name])),
    }
    for path, text in texts.items():
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        (source / path).write_text(text)
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": prefix / "lib",
        "CMAKE_PREFIX_PATH": _ROS,
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
    }
    for arguments in (
        ["-B", "build", "-Wno-dev", *(f"-D{key}={value}" for key, value in options.items())],
        ["--build", "build", "--parallel", "2", "--target", "install"],
    ):
        environment = os.environ | {"AMENT_PREFIX_PATH": str(_ROS)}
        done = subprocess.run(
            ["cmake", *arguments], cwd=source, env=environment, capture_output=True, text=True
        )
        assert not done.returncode, done.stdout + done.stderr


@cache
def install():
    """Makes them importable here, and returns the environment in which another process can."""
    if all(map(find_spec, PACKAGES)):
        return {}
    _PREFIX.mkdir(parents=True, exist_ok=True)
    with (_PREFIX / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (_PREFIX / "built").exists():
            with ThreadPoolExecutor() as pool:
                list(pool.map(partial(_build, prefix=_PREFIX), PACKAGES))
            shutil.rmtree(_PREFIX / "source")
            (_PREFIX / "built").touch()
    # ROS opens these by their bare names, which succeeds for one that is loaded already.
    for library in _PREFIX.glob("lib/*typesupport*.so"):
        ctypes.CDLL(str(library))
    sys.path.append(str(_PREFIX / "python"))
    invalidate_caches()
    paths = {"PYTHONPATH": _PREFIX / "python", "LD_LIBRARY_PATH": _PREFIX / "lib"}
    return {
        name: os.pathsep.join(filter(None, [os.environ.get(name), str(path)]))
        for name, path in paths.items()
    }
