"""LibEMG, in a process and an environment of its own, since it needs numpy below 2."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

import numpy as np

from bioteleop_core.recordings import Recording

REQUIREMENTS = ("libemg==2.0.3", "numpy==1.26.4", "scikit-learn==1.9.1", "scipy==1.17.1")
WINDOW_S = 0.25
ENVIRONMENT = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "bioteleop/libemg")


def _python() -> Path:
    python, uv = ENVIRONMENT / "bin/python", Path(sys.executable).with_name("uv")
    if not python.exists():
        subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, ENVIRONMENT], check=True)
    subprocess.run([uv, "pip", "install", "--quiet", "--python", python, *REQUIREMENTS], check=True)
    return python


class LibEmg:
    def __init__(self, rate_hz: float) -> None:
        self.window = round(WINDOW_S * rate_hz)
        self._scratch = tempfile.TemporaryDirectory()
        self._worker = subprocess.Popen(
            [_python(), Path(__file__).with_name("libemg_worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYGAME_HIDE_SUPPORT_PROMPT": "1", "PYTHONWARNINGS": "ignore"},
        )
        self._send({"rate_hz": rate_hz, "window": self.window})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._worker.communicate()
        self._scratch.cleanup()

    def _send(self, message: dict[str, Any]) -> None:
        print(json.dumps(message), file=self._worker.stdin, flush=True)

    def ask(self, call: str, **arguments: Any) -> Any:
        self._send({"call": call, **arguments})
        assert self._worker.stdout
        return json.loads(self._worker.stdout.readline() or sys.exit("LibEMG's process ended"))

    def hand_over(self, recording: Recording) -> str:
        """Returns the path that the worker reads the samples from."""
        with tempfile.NamedTemporaryFile(dir=self._scratch.name, delete=False) as file:
            np.save(file, np.concatenate([chunk.samples for chunk in recording.chunks()]))
        return file.name

    def fit(self, recording: Recording, names: list[str], margin_s: float) -> list[str]:
        """On half-overlapping windows of each cue, less `margin_s` at each end. Gives labels."""
        labels = sorted({event.label for event in recording.events})
        margin = round(margin_s * recording.info.rate_hz)
        examples = [
            (end, labels.index(event.label))
            for event in recording.events
            for end in range(
                event.onset + margin + self.window,
                event.onset + event.length - margin + 1,
                self.window // 2,
            )
        ]
        ends, classes = zip(*examples, strict=True)
        self.ask("fit", path=self.hand_over(recording), ends=ends, classes=classes, names=names)
        return labels
