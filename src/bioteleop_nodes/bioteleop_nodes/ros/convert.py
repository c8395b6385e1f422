"""Between ROS messages and their plain twins.

A twin's field goes to the message's field of the same name. `stamp_s` goes to the header, and
another `NAME_s` to the Time called NAME. The few messages that differ have functions of their own.
"""

import dataclasses
import math
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bioteleop_core.drawing import WORLD_FRAME
from bioteleop_core.messages import CameraInfo, Chunk, Image, JointState, LaserScan, Odometry
from bioteleop_nodes import topics
from bioteleop_nodes.ros import visual_messages
from bioteleop_nodes.topics import Topic
from bioteleop_robots.ros_link import from_pose, from_time, message_class, to_pose, to_time


def to_message(topic: Topic, twin: Any) -> Any:
    message = message_class(topic.ros_type)()
    if hasattr(message, "header"):
        message.header.stamp = to_time(twin.stamp_s)
    if topic in _WRITERS:
        _WRITERS[topic](twin, message)
    else:
        for name, slot, write, _ in _fields(topic):
            setattr(message, slot, write(getattr(twin, name)))
    return message


def from_message(topic: Topic, message: Any) -> Any:
    stamp = {"stamp_s": from_time(message.header.stamp)} if hasattr(message, "header") else {}
    if topic in _READERS:
        return topic.kind(**stamp, **_READERS[topic](message))
    values = {name: read(getattr(message, slot)) for name, slot, _, read in _fields(topic)}
    return topic.kind(**stamp, **values)


Cast = Callable[[Any], Any]

# rclpy aborts the process on a value of the wrong Python type, so each is cast.
_CASTS: dict[str, tuple[Cast, Cast]] = {
    "builtin_interfaces/Time": (to_time, from_time),
    "sequence<geometry_msgs/Pose>": (
        lambda poses: list(map(to_pose, poses)),
        lambda poses: tuple(map(from_pose, poses)),
    ),
    "sequence<string>": (list, tuple),
    "sequence<double>": (lambda values: array("d", values), tuple),
    "sequence<int32>": (lambda values: array("i", values), tuple),
    "string": (str, str),
    "double": (float, float),
    "boolean": (bool, bool),
    **dict.fromkeys(("int32", "uint32", "int64", "uint64"), (int, int)),
}


@cache
def _fields(topic: Topic) -> list[tuple[str, str, Cast, Cast]]:
    types = message_class(topic.ros_type).get_fields_and_field_types()
    names = [field.name for field in dataclasses.fields(topic.kind) if field.name != "stamp_s"]
    slots = [name if name in types else name.removesuffix("_s") for name in names]
    return [(name, slot, *_CASTS[types[slot]]) for name, slot in zip(names, slots, strict=True)]


def _write_chunk(chunk: Chunk, message: Any) -> None:
    message.arrived = to_time(chunk.arrived_s)
    message.first_index = int(chunk.first_index)
    message.restart = bool(chunk.restart)
    message.channel_count = chunk.samples.shape[1]
    # Anything but an array.array would be checked element by element.
    message.samples = array("f", chunk.samples.astype(np.float32, copy=False).tobytes())


def _read_chunk(message: Any) -> dict[str, Any]:
    return {
        "first_index": message.first_index,
        "samples": np.frombuffer(message.samples, np.float32).reshape(-1, message.channel_count),
        "arrived_s": from_time(message.arrived),
        "restart": message.restart,
    }


def _write_joints(joints: JointState, message: Any) -> None:
    message.name = list(joints.positions)
    message.position = array("d", joints.positions.values())
    if joints.velocities:
        message.velocity = array("d", (joints.velocities.get(n, 0.0) for n in joints.positions))
    if joints.efforts:
        message.effort = array("d", (joints.efforts.get(n, math.nan) for n in joints.positions))


def _read_joints(message: Any) -> dict[str, Any]:
    return {
        "positions": dict(zip(message.name, message.position, strict=False)),
        "velocities": dict(zip(message.name, message.velocity, strict=False)),
        "efforts": dict(zip(message.name, message.effort, strict=False)),
    }


def _write_odometry(odometry: Odometry, message: Any) -> None:
    message.header.frame_id, message.child_frame_id = WORLD_FRAME, odometry.frame
    message.pose.pose = to_pose(odometry.pose)
    message.twist.twist.linear.x = float(odometry.forward_m_s)
    message.twist.twist.angular.z = float(odometry.turn_rad_s)


def _read_odometry(message: Any) -> dict[str, Any]:
    return {
        "pose": from_pose(message.pose.pose),
        "forward_m_s": message.twist.twist.linear.x,
        "turn_rad_s": message.twist.twist.angular.z,
        "frame": message.child_frame_id,
    }


def _write_scan(scan: LaserScan, message: Any) -> None:
    message.header.frame_id = scan.frame
    message.angle_min, message.angle_increment = float(scan.first_rad), float(scan.step_rad)
    message.angle_max = float(scan.first_rad + scan.step_rad * (len(scan.ranges_m) - 1))
    message.range_min, message.range_max = float(scan.least_m), float(scan.most_m)
    message.ranges = array("f", scan.ranges_m.astype(np.float32).tobytes())


def _read_scan(message: Any) -> dict[str, Any]:
    return {
        "frame": message.header.frame_id,
        "first_rad": message.angle_min,
        "step_rad": message.angle_increment,
        "least_m": message.range_min,
        "most_m": message.range_max,
        "ranges_m": np.frombuffer(message.ranges, np.float32),
    }


# Each encoding's type of number, and its numbers for each pixel.
_ENCODINGS = {"rgb8": ("u1", 3), "bgr8": ("u1", 3), "16UC1": ("u2", 1), "32FC1": ("f4", 1)}


def _write_image(image: Image, message: Any) -> None:
    is_colour = image.pixels.ndim == 3
    if is_colour:
        pixels = image.pixels.astype("u1")
    else:  # in millimetres, with 0 for no depth, which takes half the bytes
        pixels = np.rint(1000 * np.where(image.pixels < 65, image.pixels, 0)).astype("<u2")
    message.header.frame_id, message.encoding = image.frame, "rgb8" if is_colour else "16UC1"
    message.height, message.width, message.step = *pixels.shape[:2], pixels[0].nbytes
    message.data = array("B", pixels.tobytes())


def _read_image(message: Any) -> dict[str, Any]:
    """One that cannot be read has no pixels, which vision reports."""
    kind, count = _ENCODINGS.get(message.encoding, ("u1", 0))
    number = np.dtype(kind).newbyteorder(">" if message.is_bigendian else "<")
    row_bytes = message.width * count * number.itemsize
    pixels: Any = np.zeros((0, 0), np.float32)
    if 0 < row_bytes <= message.step and len(message.data) == message.height * message.step > 0:
        rows = np.frombuffer(message.data, np.uint8).reshape(message.height, message.step)
        pixels = np.ascontiguousarray(rows[:, :row_bytes]).view(number)
        if count == 1:  # whole numbers are millimetres
            pixels = pixels.astype(np.float32) / (1000 if kind == "u2" else 1)
        else:
            pixels = pixels.reshape(message.height, message.width, count)
            pixels = pixels[..., ::-1].copy() if message.encoding == "bgr8" else pixels
    return {"frame": message.header.frame_id, "pixels": pixels}


def _write_camera_info(info: CameraInfo, message: Any) -> None:
    (fx, fy), (cx, cy) = info.focal_px, info.centre_px
    message.header.frame_id, message.width, message.height = info.frame, info.width, info.height
    message.distortion_model, message.d = "plumb_bob", array("d", [0] * 5)
    projection = np.array([[fx, 0, cx, 0], [0, fy, cy, 0], [0, 0, 1, 0]], float)
    message.k, message.p = projection[:, :3].ravel(), projection.ravel()
    message.r = np.eye(3).ravel()


def _read_camera_info(message: Any) -> dict[str, Any]:
    fx, _, cx, _, fy, cy, *_ = map(float, message.k)
    return {
        "frame": message.header.frame_id,
        "width": message.width,
        "height": message.height,
        "focal_px": (fx, fy),
        "centre_px": (cx, cy),
    }


_WRITERS: dict[Topic, Callable[[Any, Any], None]] = {
    topics.SIGNAL: _write_chunk,
    topics.SECOND_SIGNAL: _write_chunk,
    topics.JOINTS: _write_joints,
    topics.ODOMETRY: _write_odometry,
    topics.SCAN: _write_scan,
    topics.ROBOT_DESCRIPTION: visual_messages.write_text,
    topics.SCENE_MARKERS: visual_messages.write_drawing,
    topics.STATUS_MARKERS: visual_messages.write_drawing,
    topics.TRANSFORM: visual_messages.write_transform,
}
_READERS: dict[Topic, Callable[[Any], dict[str, Any]]] = {
    topics.SIGNAL: _read_chunk,
    topics.SECOND_SIGNAL: _read_chunk,
    topics.JOINTS: _read_joints,
    topics.ODOMETRY: _read_odometry,
    topics.SCAN: _read_scan,
}
for _colour, _depth, _info in topics.CAMERAS.values():
    _WRITERS |= {_colour: _write_image, _depth: _write_image, _info: _write_camera_info}
    _READERS |= {_colour: _read_image, _depth: _read_image, _info: _read_camera_info}
_WRITERS |= dict.fromkeys(topics.STEREO.values(), _write_image)
_READERS |= dict.fromkeys(topics.STEREO.values(), _read_image)
