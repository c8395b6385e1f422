"""The checks of one experiment, with the settings and models that a run of it would have."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Checks, Finding, apart, guarded
from bioteleop_cli.doctor.signal import check_signal
from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import SECOND_DECODER, SECOND_SOURCE, Run
from bioteleop_core.model import Model, save_model
from bioteleop_nodes.plan import (
    MODEL_FILE,
    SECOND_MODEL_FILE,
    Request,
    draft_plan,
    make_plan,
    model_pair,
)
from bioteleop_nodes.run_models import check_for_hardware

_OPENING_S = 60.0  # beyond a device's own timeouts
_ROBOT_S = 150.0  # Gazebo is slow to start


class Visit:
    def __init__(self, options: Namespace, folder: Path) -> None:
        """Raises InputError if the command line makes no sense even without its models."""
        self._folder, self._listen_s = folder, options.duration
        model, second_model = model_pair(options.experiment, options.model)
        self._request = Request(
            options.experiment,
            options.source or "virtual",
            options.robot or "mujoco",
            model,
            changes=dict(options.set),
            out=str(folder),
            namespace=options.namespace,
            profile=options.profile,
            second_source=options.second_source,
            second_model=second_model,
        )
        self._refusal = ""
        try:
            self._run, self._settings, self._models = draft_plan(self._request)
        except InputError as error:
            self._refusal = str(error)
            bare = replace(self._request, model="", second_model="", profile="")
            self._run, self._settings, self._models = draft_plan(bare)

    def sections(self) -> Iterator[tuple[str, str, Checks]]:
        yield "experiment", f"Experiment {self._run.experiment.name}", self._check_plan
        run = self._with_model_files()
        readers = {"source": ["decoder"]}
        if run.has_second_decoder:
            feeder = SECOND_SOURCE if run.has_second_source else "source"
            readers.setdefault(feeder, []).append(SECOND_DECODER)
        for role, decoders in readers.items():
            runs = {name: run.second if name == SECOND_DECODER else run for name in decoders}
            title = f"{role.replace('_', ' ').capitalize()} {runs[decoders[0]].source}"
            if runs[decoders[0]].source not in ("virtual", "replay"):
                title += f": sit still and relaxed for {self._listen_s:g} s"
            checks = partial(check_signal, role, runs, self._settings, self._listen_s)
            waits_s = float(self._settings[role].values().get("timeout_s", 0))
            limit_s = _OPENING_S + 3 * waits_s + 2 * self._listen_s
            advice = "Switch the device off and on, and restart its program."
            yield role, title, partial(apart, "device", checks, limit_s, advice)
        advice = "Check the robot's power and cable, and restart its driver."
        checks_of_robot = partial(apart, "link", self._check_robot, _ROBOT_S, advice)
        warning = ": it is not driven, but its gripper may let go" * (not run.armed)
        yield "robot", f"Robot {run.robot}{warning}", checks_of_robot

    def _check_robot(self) -> Iterator[Finding]:
        from bioteleop_cli.doctor.robot import check_robot

        return check_robot(self._run, self._settings)

    def _with_model_files(self) -> Run:
        files = {}
        for role, model in self._models.items():
            is_first = role == "decoder"
            path = self._folder / (MODEL_FILE if is_first else SECOND_MODEL_FILE)
            save_model(model, path)
            files["model_file" if is_first else "second_model_file"] = str(path)
        return self._run.updated(files)

    def _check_plan(self) -> Iterator[Finding]:
        if self._refusal:
            yield Finding("model", FAULT, self._refusal, "Give another --model or --profile.")
            return
        run = self._run
        sources = {"decoder": run.source, SECOND_DECODER: run.second.source}
        lacking = [r for r in run.decoders if r not in self._models and sources[r] != "virtual"]
        planning = [] if lacking else list(guarded("settings", self._plan))
        told = []
        for role, decoder in run.decoders.items():
            if model := self._models.get(role):
                told.append(self._check_gate(model, run))
                yield told[-1]
            elif role in lacking:
                text = f"none for {decoder}, so the signal is checked without one"
                advice = "A run needs a --profile from `bioteleop calibrate`, or a --model."
                yield Finding("model", NOTE, text, advice)
        yield from (each for each in planning if each.text not in [gate.text for gate in told])

    def _plan(self) -> Iterator[Finding]:
        """All that `run` checks before it starts. It trains the virtual user's models."""
        plan = make_plan(self._request, lambda text: None)
        self._run = replace(plan.run, model_file="", second_model_file="")
        self._settings, self._models = plan.settings, {"decoder": plan.model}
        if plan.second_model:
            self._models[SECOND_DECODER] = plan.second_model
        yield Finding("settings", OK, "`bioteleop run` accepts them")

    def _check_gate(self, model: Model, run: Run) -> Finding:
        kind, text = decoder_kind(model.decoder), f"{model.decoder} ({model.method})"
        if not kind.needs_training:
            return Finding("model", OK, f"{text}, which needs no validation")
        try:
            check_for_hardware(model, observe=False)
        except InputError as error:
            by_buttons = self._settings["arbiter"].values().get("steering") == "buttons"
            return Finding("model", NOTE if run.armed or by_buttons else FAULT, str(error))
        accuracy, gate = float(model.training["validation_accuracy"]), kind.hardware_gate
        scores = f"{accuracy:.0%} in validation; hardware needs {gate:.0%}"
        if kind.is_binned:
            scores = f"r = {accuracy:.2f} in validation; hardware needs {gate:g}"
        return Finding("model", OK, f"{text}: {scores}")
