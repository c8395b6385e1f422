import dataclasses
from array import array

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from bioteleop_core.messages import CameraInfo, Image
from bioteleop_nodes import topics
from bioteleop_nodes.ros.convert import from_message, to_message
from bioteleop_robots.ros_link import message_class

COLOUR, DEPTH, INFO = topics.CAMERAS["table_camera"]


@pytest.mark.parametrize(
    ("topic", "twin"),
    [
        (COLOUR, Image(1.5, "a", np.arange(18, dtype=np.uint8).reshape(2, 3, 3))),
        (DEPTH, Image(1.5, "a", np.array([[0.5, 0, 2]], np.float32))),
        (INFO, CameraInfo(1.5, "a", 4, 3, (2.0, 2.5), (1.5, 1.0))),
    ],
)
def test_a_cameras_message_survives_the_wire(topic, twin):
    wire = serialize_message(to_message(topic, twin))
    returned = from_message(topic, deserialize_message(wire, message_class(topic.ros_type)))
    np.testing.assert_equal(dataclasses.asdict(returned), dataclasses.asdict(twin))
    assert topic not in topics.ALL


@pytest.mark.parametrize(
    ("encoding", "data", "pixels"),
    [
        ("bgr8", [1, 2, 3, 0], [[[3, 2, 1]]]),
        ("16UC1", [0x01, 0xF4, 0, 0], [[0.5]]),
        ("yuv422", [1, 2, 3, 4], []),
        ("32FC1", [1, 2], []),
    ],
)
def test_a_drivers_image_is_read_or_left_empty(encoding, data, pixels):
    layout = {"height": 1, "width": 1, "step": 4, "is_bigendian": 1}
    message = message_class(DEPTH.ros_type)(encoding=encoding, data=array("B", data), **layout)
    assert from_message(DEPTH, message).pixels.tolist() == pixels
