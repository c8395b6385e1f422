"""The arbiter of synergy_arm, which sends a torque for each reading of the joints."""

from bioteleop_core.arbiters.synergy import SynergyArbiter
from bioteleop_core.experiment import Run
from bioteleop_core.files import naming
from bioteleop_core.manipulation.postures import posture_for
from bioteleop_core.messages import JointState, TorqueCommand, Workload
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_core.slowing import Slowing
from bioteleop_core.tacit.protocol import marks
from bioteleop_core.tacit.settings import SynergySettings
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_S, Publish
from bioteleop_nodes.stages.trials import TrialStage

_TACIT_S = 0.035


class SynergyStage(TrialStage):
    outputs = (*TrialStage.outputs, topics.TORQUE_WISH, topics.TACIT)
    decisions = (topics.IMAGERY,)
    arbiter: SynergyArbiter

    def __init__(self, run: Run, settings: SynergySettings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self._has_news = False  # of the joints
        self._was_running = False
        self._release_pace, self._tacit_pace = Pace(HEARTBEAT_S), Pace(_TACIT_S)
        self._slowing = Slowing()
        if run.workload == "slow":
            self.inputs[topics.WORKLOAD] = self._on_workload
        if run.source in ("virtual", "replay"):  # which label their own signal
            self.truths_topic = None

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return SynergySettings()

    def make_arbiter(self, run: Run, settings: SynergySettings) -> SynergyArbiter:
        robot, places = run.robot_model, marks(run.scene)
        arbiter = SynergyArbiter(
            robot,
            places,
            settings,
            starts_itself=run.armed,
            window_s=float(run.model.settings.get("window_s", 0)),
            seed=run.seed,
        )
        start = dict.fromkeys(robot.axes, 0.0) | robot.ready | run.scene.robot_axes
        for name, place in places.items():
            with naming(f"{name} of the scene {run.scene.name}"):
                posture_for(robot, place, start)
        return arbiter

    def _on_workload(self, workload: Workload, now_s: float) -> None:
        self._slowing.on_workload(workload, now_s)
        self.arbiter.speed_share = self._slowing.share

    def _on_joints(self, joints: JointState, now_s: float) -> None:
        if self.arbiter.controller.sense(joints):
            self._has_news = True
            self.tick(now_s)

    def after_step(self) -> None:
        arbiter, now_s = self.arbiter, self.arbiter.now_s
        # The first torque waits for the command, which tells the guard when its intent began.
        torque = arbiter.torque() if self._has_news and self._was_running else None
        self._has_news, self._was_running = False, arbiter.is_running
        if torque:
            self.publish(topics.TORQUE_WISH, torque)
        if self._release_pace.allows(now_s, arbiter.is_running) and not arbiter.is_running:
            self.publish(topics.TORQUE_WISH, TorqueCommand(now_s))
        if torque and self._tacit_pace.allows(now_s):
            self.publish(topics.TACIT, arbiter.tacit_state())
