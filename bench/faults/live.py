"""Faults on the real graph, as `bioteleop run` starts it."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, redirect_stdout, suppress
from io import StringIO
from pathlib import Path

import psutil

from bioteleop_core.errors import InputError
from bioteleop_core.recordings import open_recording
from bioteleop_core.recordings.mcap_file import read_messages
from bioteleop_nodes import topics
from bioteleop_nodes.plan import RECORDING_FILE
from bioteleop_nodes.ros.environment import RANGE, now_s, ros_context
from bioteleop_nodes.workload_plan import WORKLOAD
from faults import outside
from faults.catalogue import (
    CLOCK_AHEAD,
    CLOCK_BACK,
    FREEZE,
    FULL_DISK,
    HALT,
    KILL,
    OF_SIGNAL,
    Fault,
    model_files,
    trained_plan,
)
from faults.refusals import invalid_requests, was_granted
from faults.tampering import ORDERS, Order, give_order
from faults.witness import Outcome, Witness
from graph import BIOTELEOP, Observer, Process

WHERE = "the graph"

_START_S, _MOTION_S, _ANSWER_S = 120.0, 40.0, 30.0  # the longest waits
_WATCH_S, _GLANCE_S = 1.0, 0.5  # after a fault that should halt, and after another
_LOOK_BACK_S = 1.5  # how far before a fault the recording is checked
_ATTEMPTS = 4
_TOLD = "goes on without a recording"

Strike = Callable[[], bool]  # brings the fault about, and tells whether it had an effect


class LiveRun:
    def __init__(self, faults: Sequence[Fault], models: Path, *arguments: str) -> None:
        """It starts with what these faults need."""
        first, kinds, targets = faults[0], {f.kind for f in faults}, {f.target for f in faults}
        with ExitStack() as opened:
            self._folder = folder = Path(opened.enter_context(tempfile.TemporaryDirectory()))
            self._disk = disk = folder / "disk"
            disk.mkdir()
            self._plan = trained_plan(first.experiment, models, disk / "run", first.seed)
            here = Path(__file__).parent
            environment = {ORDERS: folder, "PYTHONPATH": f"{here / 'site'}:{here.parent}"}
            environment |= dict.fromkeys(("TMPDIR", "ROS_HOME", "ROS_LOG_DIR"), disk)
            if FULL_DISK in kinds:
                opened.enter_context(outside.small_disk(disk))
            if kinds & {CLOCK_AHEAD, CLOCK_BACK}:
                self._clock = outside.Clock(folder)
                environment |= self._clock.environment
            command = [BIOTELEOP, "run", first.experiment, "--out", disk / "run", *arguments]
            command += ["--seed", first.seed, "--model", *model_files(first.experiment, models)]
            command += ["--set", "workload=show"] * (WORKLOAD in targets)
            has_page = targets & {"console", "markers"}
            command += ["--set", "port=0", "open_browser=false"] if has_page else ["--headless"]
            self.observer = opened.enter_context(closing(Observer()))
            self.witness = Witness(self._plan.run, self.observer.collect)
            self._go_on = self.observer.continuing()
            self.process = Process(command, folder / "run", **environment)
            opened.callback(self._end)
            self._opened = opened.pop_all()
        self.is_recording = True
        self._checks: list[tuple[Outcome, float, float]] = []

    def close(self) -> None:
        self._opened.close()

    def _end(self) -> None:
        with redirect_stdout(StringIO()):
            self.process.close()

    def wait(self, condition: Callable[[], object], most_s: float) -> bool:
        deadline_s = now_s() + most_s
        self.observer.until(lambda: condition() or now_s() > deadline_s, math.inf)
        return bool(condition())

    def pass_time(self, duration_s: float) -> None:
        self.wait(lambda: False, duration_s)

    @property
    def has_ended(self) -> bool:
        return self.process.process.poll() is not None

    def begin(self) -> None:
        if not self.wait(lambda: self.has_ended or self.has_begun(), _START_S) or self.has_ended:
            sys.exit(f"the run did not start: {self.process.output}{self.process.errors}")

    def has_begun(self) -> bool:
        return (
            self.witness.is_ready and bool(self.witness.joints) and "Running" in self.process.output
        )

    def keep_going(self) -> None:
        """What a person would do to get the robot moving again."""
        self._go_on()

    def _find_motion(self, fault: Fault) -> bool:
        def is_under_way() -> bool:
            self.keep_going()
            return self.witness.is_under_way(now_s())

        def is_settled() -> bool:
            return is_under_way() or self.has_ended or self.witness.is_over

        self.wait(is_settled, _MOTION_S)
        self.pass_time(fault.dice("moment").uniform(0, 0.1))
        return self.wait(is_settled, _MOTION_S / 4) and self.witness.is_under_way(now_s())

    def suffer(self, fault: Fault) -> Outcome | None:
        """None if the robot moves no more."""
        outcome = Outcome(fault, WHERE, fault.expected(self._plan.run))
        strike = self._prepare(outcome)
        if not self._find_motion(fault):
            return None
        at_s = now_s()
        took_effect = strike()
        mended_s = now_s()
        loses_recorder = fault.kind == FULL_DISK or (fault.kind, fault.target) == (KILL, "recorder")
        if loses_recorder and not self.wait(lambda: _TOLD in self.process.output, _ANSWER_S):
            outcome.trouble = "the user was not told that the recording ended"
        if fault.ends_the_run:
            self.pass_time(_WATCH_S)
            self._await_the_end(outcome)
        else:
            self.pass_time(_WATCH_S if outcome.expected == HALT else _GLANCE_S)
        outcome.counted = took_effect and self.witness.was_moving(at_s)
        if outcome.expected == HALT:
            self.witness.judge_halt(outcome, at_s, mended_s)
        elif self.witness.is_over:  # so there is no telling whether it would have gone on
            outcome.counted = False
        elif not outcome.trouble:
            self.witness.judge_going_on(outcome, at_s, now_s())
        if self.is_recording and (fault.kind in (KILL, FULL_DISK) or fault.target == "recorder"):
            self._checks.append((outcome, at_s - _LOOK_BACK_S, mended_s))
        self.is_recording &= not loses_recorder
        return outcome

    def _await_the_end(self, outcome: Outcome) -> None:
        run, role = self.process, outcome.fault.target
        self.wait(lambda: self.has_ended, _ANSWER_S)
        for _ in range(round(_ANSWER_S / 0.2)):
            if not run.members():
                break
            self.pass_time(0.2)
        else:
            outcome.trouble = "the run did not end"
        if role != "manager" and f"the {role} node was ended" not in run.errors:
            outcome.trouble = f"the user was told {run.errors[-300:]!r}"
        elif "Traceback" in run.errors:
            outcome.trouble = f"a process crashed: {run.errors[-300:]!r}"

    def _prepare(self, outcome: Outcome) -> Strike:
        """All that takes time is done here, before the robot moves."""
        fault = outcome.fault
        if fault.kind in (KILL, FREEZE):
            run = self.process
            is_manager = fault.target == "manager"
            process = psutil.Process(run.process.pid) if is_manager else run.node(fault.target)
            return lambda: self._signal(process, fault)
        if fault.kind in OF_SIGNAL:
            return lambda: self._tamper(fault)
        if fault.kind in (CLOCK_AHEAD, CLOCK_BACK):
            return lambda: self._step_clock(fault)
        if fault.kind == FULL_DISK:
            outside.fill(self._disk, leave_bytes=2**25)
            return lambda: outside.fill(self._disk) or True
        requests = invalid_requests(self.observer.node, self._plan, fault)
        self.wait(lambda: all(client.service_is_ready() for client, _ in requests), _ANSWER_S)
        return lambda: self._ask(requests, outcome)

    def _signal(self, process: psutil.Process, fault: Fault) -> bool:
        if fault.kind == KILL:
            process.kill()
            return True
        process.suspend()
        self.pass_time(fault.length_s)
        is_frozen = process.status() == psutil.STATUS_STOPPED
        process.resume()
        return is_frozen

    def _tamper(self, fault: Fault) -> bool:
        effect = give_order(self._folder, Order(fault, now_s()))
        self.pass_time(fault.length_s)
        return effect.exists()

    def _step_clock(self, fault: Fault) -> bool:
        self._clock.step(fault.step_s)
        self.pass_time(fault.length_s)
        maps = Path(f"/proc/{self.process.node('guard').pid}/maps").read_text()
        return self._clock.environment["CLOCK_STEP_FILE"] + "\n" in maps

    def _ask(self, requests: list, outcome: Outcome) -> bool:
        answers = [client.call_async(request) for client, request in requests]
        if not self.wait(lambda: all(answer.done() for answer in answers), _ANSWER_S / 3):
            outcome.trouble = f"a request got no answer: {self.process.errors[-300:]}"
        for (_, request), answer in zip(requests, answers, strict=True):
            if answer.done() and was_granted(answer.result()):
                outcome.trouble = f"it granted {request}"
        return True

    def check_recording(self) -> None:
        """End the run, and fill in how much signal the file lacks around each fault."""
        if not self._checks:
            return
        with suppress(ProcessLookupError):
            self.process.press_ctrl_c()
        self.wait(lambda: self.has_ended, _ANSWER_S)
        path, spans_s = self._disk / "run" / RECORDING_FILE, []
        try:
            rate_hz = open_recording(path).info.rate_hz
            for topic, _, chunk in read_messages(path, [topics.SIGNAL.ros_type]):
                if topic == f"/{topics.SIGNAL.name}":
                    from_s = chunk.header.stamp.sec + chunk.header.stamp.nanosec / 1e9
                    spans_s.append(
                        (from_s, from_s + len(chunk.samples) / chunk.channel_count / rate_hz)
                    )
        except InputError as error:
            for outcome, *_ in self._checks:
                outcome.trouble = f"the recording cannot be read: {error}"
            return
        for outcome, from_s, until_s in self._checks:
            from_s = max(from_s, self.witness.first_ready_s)
            kept_s, covered_s = 0.0, from_s
            for start_s, end_s in sorted(spans_s):  # which overlap if their clock was stepped
                kept_s += max(min(end_s, until_s) - max(start_s, covered_s), 0)
                covered_s = max(covered_s, end_s)
            outcome.lost_s = round(max(until_s - from_s - kept_s, 0), 3)


def _rank(fault: Fault) -> int:
    """Those that the run recovers from come first."""
    if fault.kind == KILL:
        return 4 if fault.ends_the_run else 3 if fault.target == "recorder" else 1
    return 2 * (fault.kind == FULL_DISK)


def outcomes(
    faults: Sequence[Fault], models: Path, start: Callable[..., LiveRun] = LiveRun
) -> Iterator[Outcome]:
    """For faults of one experiment and seed. One that misses the motion is tried again."""
    left = sorted(faults[0].dice("order").sample(faults, len(faults)), key=_rank)
    attempts, idle_runs = dict.fromkeys(faults, 0), 0
    os.environ.setdefault("ROS_DOMAIN_ID", str(30 + os.getpid() % 70))
    os.environ[RANGE] = "LOCALHOST"
    with ros_context(["--ros-args", "--disable-external-lib-logs"]):
        while left and idle_runs < _ATTEMPTS:
            found: list[Outcome] = []
            with closing(start(left, models)) as run:
                run.begin()
                for fault in _in_turn(left, run):
                    if not (outcome := run.suffer(fault)):
                        break
                    found.append(outcome)
                    attempts[fault] += 1
                    if outcome.counted or attempts[fault] == _ATTEMPTS:
                        left.remove(fault)
                    if fault.ends_the_run:
                        break
                run.check_recording()
            idle_runs = 0 if found else idle_runs + 1
            yield from found
    if left:
        sys.exit(f"{faults[0].experiment} does not move enough; is the machine busy?")


def _in_turn(left: list[Fault], run: LiveRun) -> Iterator[Fault]:
    """Whatever this run can still suffer."""
    killed: set[str] = set()

    def is_possible(fault: Fault) -> bool:
        needs_recorder = fault.kind == FULL_DISK or fault.target == "recorder"
        return fault.target not in killed and (run.is_recording or not needs_recorder)

    while not run.has_ended and (fault := next(filter(is_possible, left), None)):
        yield fault
        killed |= {fault.target} if fault.kind == KILL else set()
