"""A stand-in for an SSC-32U and its AL5D on a pseudo-terminal, written from Lynxmotion's guide."""

import math
import os
import re
import select
import tty
from collections import deque
from contextlib import closing
from typing import ClassVar

from bioteleop_core.robot import load_robot
from rigs.motors import steps
from rigs.rig import Rig

# Each axis's channel, pulse at zero, and us for each radian or metre.
SERVOS = {
    "base": (0, 1500, -637),
    "shoulder": (1, 500, 636),
    "elbow": (2, 520, -640),
    "wrist": (3, 1480, 600),
    "gripper": (4, 2100, -40000),
    "wrist_rotation": (5, 1500, 600),
}
CALIBRATION = {f"{name}_servo": ",".join(map(str, servo)) for name, servo in SERVOS.items()}
_ADAPTER_S = 0.016  # a USB adapter holds what it receives this long
_MARK = b"\0"


class Board:
    """Bytes take their time. A servo's first move ignores its time, and nothing is measured."""

    def __init__(self, baud=9600):
        self._end, self._their_end = os.openpty()
        tty.setraw(self._their_end)
        self.port, self._byte_s = os.ttyname(self._their_end), 10 / baud
        self.places = {"base": 0.1} | load_robot("al5d").ready | {"gripper": 0.015}
        self.volts = dict.fromkeys("ABCDEFGH", 0.0)
        self.is_linked, self.now_s, self.most_waiting_s = True, 0.0, 0.0
        self.is_slow = False  # its answers are held up
        self._coming, self._going, self._arrives_s = deque(), deque(), 0.0
        self.restart()

    def restart(self):
        self.pulses, self._moves, self._text, self._analog = {}, {}, "", set()

    def hold(self):
        """As an earlier run leaves it."""
        for name, (channel, zero_us, scale_us) in SERVOS.items():
            self.pulses[channel] = round(zero_us + scale_us * self.places[name], -1)
        self._follow()

    def advance(self, seconds):
        for byte in self._written() if self.is_linked else self._written()[:0]:
            self._arrives_s = max(self._arrives_s, self.now_s) + self._byte_s
            self._coming.append((self._arrives_s, chr(byte)))
        self.most_waiting_s = max(self.most_waiting_s, self._arrives_s - self.now_s)
        for step_s in steps(seconds):
            self.now_s += step_s
            for channel, (goal_us, us_s) in self._moves.items():
                way_us = goal_us - self.pulses[channel]
                self.pulses[channel] += math.copysign(min(abs(way_us), us_s * step_s), way_us)
            while self._coming and self._coming[0][0] <= self.now_s:
                self._take(self._coming.popleft()[1])
        self._follow()
        while not self.is_slow and self._going and self._going[0][0] <= self.now_s:
            if (answer := self._going.popleft()[1]) and self.is_linked:
                os.write(self._end, answer)
                select.select([self._their_end], [], [], 0.05)  # until it can be read there

    def _written(self):
        """The kernel hands bytes over a little later, so a mark is sent behind them."""
        os.write(self._their_end, _MARK)
        data = b""
        while _MARK not in data and select.select([self._end], [], [], 0.05)[0]:
            data += os.read(self._end, 4096)
        return data.replace(_MARK, b"")

    def _follow(self):
        for name, (channel, zero_us, scale_us) in SERVOS.items():
            if channel in self.pulses:
                self.places[name] = (self.pulses[channel] - zero_us) / scale_us

    def _take(self, letter):
        if letter not in "\r\x1b":
            self._text += letter
            return
        text, self._text = self._text.replace(" ", "").upper(), ""
        if letter == "\r":
            self._going.append((self.now_s + _ADAPTER_S, self._obey(text)))

    def _obey(self, text):
        """Commands of different kinds do not share a line."""
        if re.fullmatch(r"(QP\d+)+", text):
            return bytes(int(self.pulses.get(int(n), 0) // 10) for n in re.findall(r"\d+", text))
        if re.fullmatch(r"(V[A-H])+", text):
            known, self._analog = self._analog, self._analog | set(text[1::2])
            counts = (self.volts[pin] * 256 / 5 if pin in known else 255 for pin in text[1::2])
            return bytes(min(round(count), 255) for count in counts)
        if stop := re.fullmatch(r"STOP(\d+)", text):
            self._moves.pop(int(stop[1]), None)
            return b""
        if not (move := re.fullmatch(r"(?:#\d+P\d+)+(?:T(\d+))?", text)):
            return b""
        for channel, goal_us in (map(int, pair) for pair in re.findall(r"#(\d+)P(\d+)", text)):
            assert 500 <= goal_us <= 2500
            if channel not in self.pulses or not move[1]:
                self.pulses[channel] = goal_us
            lasts_s = int(move[1] or 1) / 1000
            self._moves[channel] = goal_us, abs(goal_us - self.pulses[channel]) / lasts_s
        return b""

    def close(self):
        os.close(self._end)
        os.close(self._their_end)


class Ssc32u(Rig):
    """Just switched on: the arm is limp, at a place that the settings give."""

    robot = "ssc32u"
    description = "al5d"
    stranger = "iiwa"
    baud = 9600
    lag_s = 0.13
    frozen_s = 0.2
    faults: ClassVar = {"restart": "restarted and the arm is limp"}

    def set_up(self):
        self.board = self.opened.enter_context(closing(Board(self.baud)))

    def settings(self):
        limp_at = ",".join(str(self.board.places[name]) for name in self.model.axes)
        return CALIBRATION | {"serial_port": self.board.port, "baud": self.baud, "limp_at": limp_at}

    def advance(self, seconds):
        self.board.advance(seconds)
        self.now_s += seconds

    def positions(self):
        return dict(self.board.places)

    def cut(self):
        self.board.is_linked = False

    def mend(self):
        self.board.is_linked = True

    def provoke(self, fault):
        self.board.restart()


class Ssc32uHoldingAtTopBaud(Ssc32u):
    baud = 115200
    lag_s = 0.04

    def set_up(self):
        super().set_up()
        self.board.hold()

    def settings(self):
        return super().settings() | {"limp_at": ""}
