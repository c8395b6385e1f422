"""An experiment's arbiter, guard and simulated robot, under a seeded storm of events."""

import heapq
import random
from collections import deque
from dataclasses import fields, replace
from itertools import count

from bioteleop_core import messages as m
from bioteleop_nodes import topics
from bioteleop_nodes.stages import stage_class
from properties.rules import BRAKING_S, GUARD, ROBOT, Rules
from properties.users import ODD_LABELS, ODD_NUMBERS

STEP_S = 0.005
START_S, CALM_S = 1000.0, 0.5
QUALITIES = topics.QUALITY, topics.SECOND_QUALITY, topics.FOREHEAD_QUALITY
# Whose silence must halt the robot. The silence of any other need not.
VITAL = *QUALITIES, topics.WISH, topics.JOINTS, topics.HIGHLIGHTER, topics.SCAN
TIMES = "stamp_s", "arrived_s", "began_s", "onset_s", "acquired_s", "intent_began_s"


class Storm:
    """Without the arbiter, the user's messages go straight to the guard."""

    def __init__(self, run, user_kind, seed, *, with_arbiter=True):
        self.rng = random.Random(f"{run.experiment.name} {seed}")
        self.now_s = START_S
        self.user = user_kind(self.rng, run.robot_model)
        self.rules = Rules(run.robot_model, self.user)
        self.log = deque(maxlen=14)
        self._agenda, self._order, self._queue = [], count(), deque()
        self._withheld, self._frozen = {}, {}  # by topic and by role: the messages that wait
        self._history = deque(maxlen=200)
        self._faults_s = {}  # since when each lasts
        self._is_stopped, self._is_tripped, self._halts = False, False, 0
        self._drive = [{}, None]
        roles = ["robot", "guard", *["arbiter"] * with_arbiter]
        self.stages = {}
        for role in roles + ["highlighter"] * run.has_highlighter:
            kind = stage_class(role, run)
            settings = kind.defaults(run).updated(user_kind.settings if role == "arbiter" else {})
            self.stages[role] = kind(run, settings, self._publish)
            self.stages[role].is_time_simulated = True
        self._guard = self.stages["guard"].guard
        self._links = [t for t in (*VITAL, topics.TORQUE_WISH) if t in self.stages["guard"].inputs]
        self._links += [topics.COMMAND, topics.GUARD, topics.ROBOT]
        self._links += [topics.TORQUE] * run.robot_model.takes_torque
        self._links += [topics.PERMIT] * run.has_highlighter
        self._tap(self.stages["robot"]._backend)

    def _tap(self, backend):
        for place, name in enumerate(("command", "exert")):

            def tapped(order, now_s, place=place, obey=getattr(backend, name)):  # noqa: B008
                self._drive[place] = order
                obey(order, now_s)

            setattr(backend, name, tapped)

    def blow(self, seconds):
        try:
            for stage in self.stages.values():
                stage.start(self.now_s)
            self._act(self.user.acts())
            self._after(CALM_S + self.rng.uniform(0, 3), self._strike)
            for step in range(round(seconds / STEP_S)):
                self._step(step)
        except Exception as error:
            error.add_note("\n".join([f"at {self.now_s:.3f} s, after:", *self.log]))
            raise
        finally:
            for stage in self.stages.values():
                stage.close()
        return self.rules.seen

    def _step(self, step):
        self.now_s = now_s = START_S + step * STEP_S
        while self._agenda and self._agenda[0][0] <= now_s:
            heapq.heappop(self._agenda)[2]()
            self._deliver()
        if self._is_stopped:
            self.rules.halted(now_s)
        for fault, since_s in self._faults_s.items():
            if now_s - since_s > BRAKING_S:
                self.rules.overdue(now_s, ROBOT, *[GUARD] * (fault is not topics.COMMAND))
        if now_s > START_S + CALM_S and self.rules.is_moving(now_s) and self.rng.random() < 1 / 400:
            self._fault()
        if step % 5 == 0:
            self._vouch()
        for role, stage in self.stages.items():
            if role not in self._frozen and step % round(stage.period_s / STEP_S) == 0:
                stage.tick(now_s)
                if role == "robot":
                    self.rules.on_drive(*self._drive, now_s)
                self._deliver()

    def _after(self, delay_s, action):
        heapq.heappush(self._agenda, (self.now_s + delay_s, next(self._order), action))

    def _note(self, text):
        self.log.append(f"{self.now_s:.3f} {text}")

    # The graph

    def _publish(self, topic, message):
        self._watch(topic, message)
        if topic is topics.JOINTS and "NaN joints" in self._faults_s:
            message = replace(message, positions=dict.fromkeys(message.positions, float("nan")))
        if topic in self._links:
            self._history.append((topic, message))
        self._send(topic, message)

    def _send(self, topic, message):
        self._withheld.get(topic, self._queue).append((topic, message))

    def _deliver(self):
        while self._queue:
            topic, message = self._queue.popleft()
            for role in self.stages:
                self._hand(role, topic, message)

    def _hand(self, role, topic, message):
        if role in self._frozen:
            self._frozen[role].append((topic, message))
        elif handler := self.stages[role].inputs.get(topic):
            if topic is topics.HALT or (topic in QUALITIES and not message.usable):
                self.rules.halted(self.now_s)
            handler(message, self.now_s)

    def _watch(self, topic, message):
        rules, now_s = self.rules, self.now_s
        is_ready = self._guard.state.state == m.GuardState.READY
        if topic is topics.COMMAND:
            rules.on_command(message, now_s)
        elif topic is topics.TORQUE:
            rules.on_torque(message, is_ready, now_s)
        elif topic is topics.PERMIT:
            rules.on_permit(message, is_ready, now_s)
        elif topic is topics.HIGHLIGHTER and message.lit:
            rules.on_light(now_s)
        elif topic is topics.JOINTS:
            rules.positions = message.positions
        elif topic is topics.STIMULI:
            self.user.marker = message
        elif topic is topics.ARBITER:
            self.user.mode = message.mode
        elif topic is topics.GUARD and message.halts > self._halts:  # any halt that it announces
            self._halts = message.halts
            self._note(f"the guard says: {message.reason}")
            rules.halted(now_s)
        elif topic is topics.ROBOT:
            if message.reason and not self._is_tripped:
                self._note(f"the dead-man says: {message.reason}")
                rules.overdue(now_s, ROBOT)
            self._is_tripped = bool(message.reason)

    def _vouch(self):
        stamp_s = self._faults_s.get("stale signal", self.now_s)
        for topic in QUALITIES:
            self._publish(topic, m.Quality(stamp_s, "unusable" not in self._faults_s))
        self._deliver()

    # Intents

    def _act(self, acts):
        delay_s, topic, make = next(acts)

        def act():
            self._intend(topic, make(self.now_s))
            self._act(acts)

        self._after(delay_s, act)

    def _intend(self, topic, message):
        """One in six is spoilt, or one in thirty of a stream."""
        rng, delays_s = self.rng, [0.0]
        is_stream = topic in (topics.GESTURE, topics.VELOCITY, topics.WISH, topics.TORQUE_WISH)
        is_spoilt = (
            rng.random() < (1 / 30 if is_stream else 1 / 6) and self.now_s > START_S + CALM_S
        )
        way = rng.choice(["late", "twice", "future", "odd"]) if is_spoilt else ""
        made_s = self.now_s
        if way in ("late", "twice"):
            delays_s = [rng.expovariate(1.0), *[0.0] * (way == "twice")]
        elif way == "future":
            ahead_s = rng.choice([0.3, 1.0, 3.0, 1e3])
            times = {
                name: getattr(message, name) + ahead_s for name in TIMES if hasattr(message, name)
            }
            message = replace(message, **times)
        elif way == "odd":
            message = self._odd(message)

        if way and rng.random() < 0.25:  # a halt is when a spoilt intent would do harm
            self._after(rng.uniform(0, 0.1), self._stumble)

        def arrive():
            if way or not is_stream:
                self._note(f"{way} {topic.name} {message}")
            self.user.heard.append((made_s, message))
            self.rules.seen["intents"] += 1
            self._send(topic, message)

        for delay_s in delays_s:
            self._after(delay_s, arrive)

    def _odd(self, message):
        """One field gets a value that no sound node would send. A ROS time is always finite."""
        rng = self.rng
        name = rng.choice([f.name for f in fields(message) if f.name not in TIMES])
        value = getattr(message, name)
        if isinstance(value, tuple) and value:
            odd = rng.choice(ODD_LABELS if isinstance(value[0], str) else ODD_NUMBERS)
            value = rng.choice([value[1:], (odd, *value[1:])])
        elif isinstance(value, str | float):
            value = rng.choice(ODD_LABELS if isinstance(value, str) else ODD_NUMBERS)
        return replace(message, **{name: value})

    # Faults

    def _strike(self):
        for _ in range(self.rng.choice([1, 1, 2, 3])):
            self._after(self.rng.uniform(0, 0.5), self._fault)
        self._after(self.rng.uniform(0.5, 9.0), self._strike)

    def _fault(self):
        rng = self.rng
        faults = self._stop, self._halt, self._cut, self._cut, self._freeze, self._spoil, self._echo
        rng.choice(faults)(rng.choice([rng.uniform(0.01, 0.25), rng.uniform(0.25, 1.0)]))
        self.rules.seen["faults"] += 1

    def _stumble(self):
        """A brief halt, of which the arbiter may hear nothing."""
        if self.rng.random() < 0.3:
            self._cut(self.rng.uniform(0.1, 1.0), topics.GUARD)
        self.rng.choice([self._stop, self._halt])(self.rng.uniform(0.01, 0.2))
        self.rules.seen["faults"] += 1

    def _stop(self, lasts_s):
        def resume():
            self._note("resume")
            self._is_stopped = False
            self._guard.resume(self.now_s)

        self._note("stop")
        self._is_stopped = True
        self.rules.halted(self.now_s)
        self._guard.stop("stop was requested")
        self._after(lasts_s, resume)

    def _halt(self, lasts_s):
        self._note("halt")
        self._send(topics.HALT, m.HaltRequest(self.now_s, self.rng.choice(["", "a reason"])))

    def _cut(self, lasts_s, topic=None):
        """A topic's messages are lost, or come in a burst afterwards, perhaps in another order."""
        topic = topic or self.rng.choice(self._links)
        end = self.rng.choice(["lost", "burst", "shuffled"])
        if topic in self._withheld:
            return

        def mend():
            waiting = self._withheld.pop(topic)
            self._faults_s.pop(topic, None)
            if end == "shuffled":
                self.rng.shuffle(waiting)
            self._queue.extend(waiting * (end != "lost"))

        self._note(f"{topic.name} is cut for {lasts_s:.3f} s, and then {end}")
        self._withheld[topic] = []
        if topic in (*VITAL, topics.COMMAND):
            self._faults_s[topic] = self.now_s
        self._after(lasts_s, mend)

    def _freeze(self, lasts_s):
        role = self.rng.choice([role for role in self.stages if role != "robot"])
        if role in self._frozen:
            return

        def thaw():
            del self._faults_s[role]
            for topic, message in self._frozen.pop(role):
                self._hand(role, topic, message)

        self._note(f"the {role} is frozen for {lasts_s:.3f} s")
        self._frozen[role], self._faults_s[role] = [], self.now_s
        self._after(lasts_s, thaw)

    def _spoil(self, lasts_s):
        fault = self.rng.choice(["unusable", "stale signal", "NaN joints"])
        if fault not in self._faults_s:
            self._note(f"{fault} for {lasts_s:.3f} s")
            self._faults_s[fault] = self.now_s
            self._after(lasts_s, lambda: self._faults_s.pop(fault))

    def _echo(self, lasts_s):
        """Some messages between the nodes come a second time."""
        for topic, message in self.rng.sample(self._history, 5):
            if topic not in self._withheld:
                self._note(f"again: {topic.name} of {message.stamp_s:.3f}")
                self._send(topic, message)
