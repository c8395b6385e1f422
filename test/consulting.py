"""Runs `bioteleop doctor` as a user would."""

import json
import os
import subprocess
from functools import cached_property

from graph import BIOTELEOP, USER_ENVIRONMENT


class Consultation:
    """It starts at once, and is waited for when it is first asked, so that several can overlap."""

    def __init__(self, *arguments, as_json=True, **environment):
        command = [BIOTELEOP, "doctor", *arguments, "--duration", "6", *["--json"] * as_json]
        self._process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=USER_ENVIRONMENT | {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]} | environment,
        )

    @property
    def is_over(self):
        return self._process.poll() is not None

    @cached_property
    def output(self):
        output, errors = self._process.communicate(timeout=300)
        print(output, errors)
        assert (self._process.returncode, errors.count("\n")) in ((0, 0), (2, 1))
        return output

    @cached_property
    def findings(self):
        report = json.loads(self.output)
        assert report["healthy"] == (self._process.returncode == 0)
        return report["findings"]

    @property
    def levels(self):
        """Of each check's last finding."""
        return {finding["check"]: finding["level"] for finding in self.findings}

    @property
    def faults(self):
        return {finding["check"] for finding in self.findings if finding["level"] == "fault"}

    def said(self, check):
        return " ".join(f"{f['text']} {f['advice']}" for f in self.findings if f["check"] == check)
