"""For each arbiter: the random intents that it is sent, and which of them may end a halt."""

import math
from typing import ClassVar

from bioteleop_core import messages as m
from bioteleop_core.arbiters.panels import ARM, BUTTONS, CHAIR
from bioteleop_core.decoders.hand import FEATURES
from bioteleop_core.highlighting.protocol import NOTHING
from bioteleop_nodes import topics
from properties.rules import require

ODD_NUMBERS = math.nan, math.inf, -math.inf, 0.0, -1.0, 1e300, 5e-324
ODD_LABELS = "", "unknown", "rest", "stop", "item_x", "ü", NOTHING
SLEEVE = "fist", "open", "raise", "lower", "left", "right", "palm_up", "palm_down", "pinch"


class User:
    """An episode yields (seconds to wait, topic, a function from the time to a message)."""

    settings: ClassVar[dict] = {}  # that get the arbiter moving sooner

    def __init__(self, rng, robot):
        self.rng, self.robot = rng, robot
        self.heard = []  # (when it began, message), as delivered
        self.marker = m.Marker(0.0, "")  # the newest stimulus
        self.mode = ""  # of the arbiter

    def acts(self):
        while True:
            yield from self.rng.choice(self.episodes())()

    def since(self, halt_s, kind):
        return [(s, each) for s, each in self.heard if s >= halt_s and isinstance(each, kind)]

    def check_motion(self, now_s):
        """Any rule of its own."""

    def pause(self, most_s=0.6):
        return self.rng.uniform(0.01, most_s)


class Sleeve(User):
    def episodes(self):
        return self.relax, self.hold, self.hold

    def relax(self):
        return self._stream(m.REST, self.rng.choice([1.0, 0.9, 0.9, 0.3]), self.pause(1.2))

    def hold(self):
        return self._stream(self.rng.choice(SLEEVE), self.rng.random(), self.pause(1.5))

    def _stream(self, label, confidence, seconds):
        for _ in range(math.ceil(seconds / 0.04)):
            yield 0.04, topics.GESTURE, lambda s: m.Gesture(s, s, 0, label, confidence)

    def has_meant_it_since(self, halt_s):
        """A gesture after 0.3 s of rest, which may go on from a rest before the halt."""
        recent = self.since(halt_s - 0.5, m.Gesture)
        rests_s = [s for s, g in recent if g.label == m.REST and g.confidence >= 0.6]
        from_s = max(halt_s, min(rests_s, default=math.inf)) + 0.299
        relaxed_s = min((s for s in rests_s if s >= from_s), default=math.inf)
        return any(s >= relaxed_s and g.label in SLEEVE for s, g in recent)

    def check_motion(self, now_s):
        held = any(g.label in SLEEVE for _, g in self.since(now_s - 0.7, m.Gesture))
        require(held, "motion on a gesture that is stale")


class Rider(User):
    def episodes(self):
        return self.select, self.select, self.imagine, self.frighten

    def select(self):
        button = self.rng.choice([*BUTTONS[CHAIR], *BUTTONS[ARM], *["move", "back"] * 6])
        yield self.pause(), topics.PRESELECTION, lambda s: m.Selection(s, s, 0, button, 1.0)
        yield self.pause(), topics.SELECTION, lambda s: m.Selection(s, s, 1, button, 1.0)

    def imagine(self):
        score = self.rng.gauss(0, 2)
        for _ in range(4):
            yield 0.1, topics.IMAGERY, lambda s: m.ImageryScore(s, s, 0, "left", score, 0.9)

    def frighten(self):
        label = self.rng.choice([m.STOP, "blink", "eyebrow"])
        yield self.pause(), topics.FOREHEAD, lambda s: m.Gesture(s, s, 0, label, 1.0)

    def has_meant_it_since(self, halt_s):
        """A blink and a raise for one button. Here, only a raise has a sample_index."""
        fresh = [each for _, each in self.since(halt_s, m.Selection)]
        blinks = {each.label for each in fresh if each.sample_index == 0}
        return any(each.label in blinks - {m.STOP} for each in fresh if each.sample_index)


class Headband(User):
    def episodes(self):
        return (self.gesture,)

    def gesture(self):
        commands = ["left", "right"] * 3 + ["wake", "arm", "grasp", "cancel", ""]
        command = self.rng.choice(commands + ["wake"] * 12 * (self.mode == "standby"))
        took_s, strength = self.pause(), self.rng.random()

        def made(s):
            return m.HeadbandGesture(s, s, 0, "blink", 1.0, s - took_s, command, strength)

        yield self.pause(), topics.HEADBAND, made

    def has_meant_it_since(self, halt_s):
        fresh = self.since(halt_s, m.HeadbandGesture)
        return any(g.command == "wake" and g.began_s >= halt_s for _, g in fresh)


class Watcher(User):
    """Of trials, with an operator who presses Continue."""

    def episodes(self):
        return self.request, self.decide, self.decide

    def request(self):
        label = self.rng.choice(["continue"] * 4 + ["roll_back"])
        yield self.pause(), topics.REQUEST, lambda s: m.OperatorRequest(s, label)

    def decide(self):
        return self.verdict(topics.ERRP, "error", "correct")

    def verdict(self, topic, *labels):
        score = self.rng.gauss(0, 3)

        def made(s):
            about = {"stimulus": self.marker.stimulus} if topic is topics.P300 else {}
            return topic.kind(s, s, 0, self.marker.stamp_s, labels[score < 0], score, 0.9, **about)

        yield self.pause(0.3), topic, made

    def has_meant_it_since(self, halt_s):
        return any(each.label == "continue" for _, each in self.since(halt_s, m.OperatorRequest))


class Supervisor(Watcher):
    settings: ClassVar[dict] = {"ready_s": 0.1, "cue_s": 0.1, "delay_s": 0.1, "settle_s": 0.5}

    def episodes(self):
        return *super().episodes(), self.flick

    def flick(self):
        label = self.rng.choice(["flexion", "extension"])
        yield self.pause(), topics.GESTURE_EVENT, lambda s: m.GestureEvent(s, s, 0, label, 1.0)

    def has_meant_it_since(self, halt_s):
        return super().has_meant_it_since(halt_s) or bool(self.since(halt_s, m.GestureEvent))


class Teacher(Watcher):
    def episodes(self):
        return *super().episodes(), self.gesture, self.gesture

    def gesture(self):
        values = tuple(self.rng.uniform(-1, 1) for _ in FEATURES)
        yield self.pause(0.3), topics.HAND, lambda s: m.HandFeatures(s, s, 0, m.REST, 1.0)
        yield self.pause(), topics.HAND, lambda s: m.HandFeatures(s, s, 0, "x", 1, FEATURES, values)

    def has_meant_it_since(self, halt_s):
        rests = {each.label == m.REST for _, each in self.since(halt_s, m.HandFeatures)}
        return super().has_meant_it_since(halt_s) or rests == {True, False}


class Seeker(Watcher):
    settings: ClassVar[dict] = {"cue_s": 0.2}

    def episodes(self):
        return *super().episodes(), lambda: self.verdict(topics.P300, "target", "nontarget")


class Chooser(Watcher):
    settings: ClassVar[dict] = {"cue_s": 0.5, "rest_s": 0.0, "announce_s": 0.0}

    def decide(self):
        return self.verdict(topics.P300, "target", "nontarget")


class Imaginer(Watcher):
    settings: ClassVar[dict] = {"learning_s": 0.0, "cue_s": 0.2}

    def decide(self):
        score = self.rng.gauss(0, 2)
        yield 0.2, topics.IMAGERY, lambda s: m.ImageryScore(s, s, 0, "left", score, 0.9)


class Reacher(Watcher):
    def decide(self):
        velocity = self.rng.gauss(0, 0.2), self.rng.gauss(0, 0.2)
        for _ in range(8):
            yield 0.05, topics.VELOCITY, lambda s: m.HandVelocity(s, s, 0, *velocity, 1.0)


class Rogue(User):
    """In an arbiter's place: it asks the guard for anything, and says when its intent began."""

    def __init__(self, rng, robot):
        super().__init__(rng, robot)
        self._began_s = 0.0

    def episodes(self):
        return (self.push,)

    def push(self):
        rng, axes = self.rng, self.robot.axes
        names = tuple(rng.sample(list(axes), rng.randint(0, min(len(axes), 3))))
        wishes = tuple(rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 2) for _ in names)
        is_new = rng.random() < 0.7

        def made(s):
            nonlocal is_new
            self._began_s, is_new = s if is_new else self._began_s, False
            return m.Command(s, names, wishes, s, s, self._began_s)

        for _ in range(rng.randint(5, 40)):
            if self.robot.takes_torque:
                zeros = (0.0,) * len(names)
                yield (
                    0,
                    topics.TORQUE_WISH,
                    lambda s, z=zeros: m.TorqueCommand(s, names, wishes, z, z, z),
                )
            yield 0.03, topics.WISH, made

    def has_meant_it_since(self, halt_s):
        return any(each.intent_began_s >= halt_s for _, each in self.since(halt_s, m.Command))


USERS = {
    "modes": Sleeve,
    "wheelchair": Rider,
    "sorting": Headband,
    "supervision": Supervisor,
    "learning": Teacher,
    "navigation": Seeker,
    "choosing": Chooser,
    "synergy": Imaginer,
    "reaching": Reacher,
}
