"""What the stand-ins for vendors' libraries share: a motor, and a way to be imported."""

import math
import sys
import threading
import time
from pathlib import Path
from types import ModuleType

STEP_S = 0.002


class Motor:
    """It follows a velocity, or goes to a place at a speed, within an acceleration."""

    def __init__(self, at=0.0):
        self.at, self.speed = at, 0.0
        self.run(0.0, 1.0)

    def run(self, velocity, acceleration):
        self._order = None, velocity, acceleration

    def go(self, place, speed, acceleration):
        self._order = place, speed, acceleration

    def step(self, seconds):
        place, wanted, most = self._order
        if place is not None:
            way = abs(place - self.at)
            wanted = min(wanted, math.sqrt(2 * most * way), way / seconds)
            wanted = math.copysign(wanted, place - self.at)
        self.speed += min(max(wanted - self.speed, -most * seconds), most * seconds)
        self.at += self.speed * seconds


def steps(seconds):
    count = max(round(seconds / STEP_S), 1)
    return [seconds / count] * count


def as_modules(contents):
    """Modules by name, with their packages, from a table of each one's contents."""
    modules = {}
    for name, members in contents.items():
        for end in range(name.count(".") + 1):
            path = ".".join(name.split(".")[: end + 1])
            modules.setdefault(path, ModuleType(path)).__path__ = []
        vars(modules[name]).update(members)
    return modules


def install(stand_in):
    """On the real clock, for the life of this process."""

    def run():
        then_s = time.monotonic()
        while True:
            time.sleep(0.005)
            now_s = time.monotonic()
            stand_in.advance(now_s - then_s)
            then_s = now_s

    sys.modules.update(stand_in.modules())
    threading.Thread(target=run, daemon=True).start()


def as_a_package(folder, vendor, module, kind):
    """A PYTHONPATH on which importing the vendor's package starts a stand-in."""
    (folder / f"{vendor}.py").write_text(
        f"from {module} import {kind}\nfrom rigs.motors import install\ninstall({kind}())\n"
    )
    return f"{folder}:{Path(__file__).parents[1]}"
