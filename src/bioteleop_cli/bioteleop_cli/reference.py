"""The pages of the manual that are written from the code."""

from collections.abc import Mapping

from bioteleop_console.settings import ConsoleSettings, ImageryConsoleSettings
from bioteleop_core.decoders import DECODERS, decoder_kind
from bioteleop_core.experiment import Run
from bioteleop_core.guard import GuardSettings
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.registry import ROBOTS, SOURCES, robot_kind, source_kind
from bioteleop_nodes.stages import ARBITERS, CHAIN, EXTRAS, ONLOOKERS, SECONDS, named_stage


def topic_reference() -> str:
    """Every topic and service, as Markdown. docs/topics.md is this text."""
    lines = [
        "# Topics",
        "",
        "Names are relative to the run's namespace. A type without a package is in "
        "`bioteleop_msgs`, whose `.msg` files\nexplain each field. A run carries only the topics "
        "of its own [nodes](architecture.md#the-graph), and each node also\nreports on "
        "`/diagnostics` at 1 Hz. `bioteleop list --topics` writes this page from the code.",
        "",
        "Every publisher is reliable. The chain receives *all* of a topic's messages, or prefers "
        "the *newest* to a\nrepeated one; a *latched* topic keeps its last message for whoever "
        "joins late.",
        "",
        "| Topic | Type | From | Delivery | Recorded | Meaning |",
        "|---|---|---|---|---|---|",
    ]
    for topic, senders in sorted(_senders().items(), key=lambda pair: pair[0].name):
        kind = topic.ros_type.replace("/msg", "").removeprefix("bioteleop_msgs/")
        delivery = "latched" if topic.latched else "all" if topic.lossless else "newest"
        cells = f"`{topic.name}`", f"`{kind}`", ", ".join(senders), delivery
        lines.append(_row(*cells, "yes" if topic in topics.ALL else "no", topic.meaning))
    lines += ["", "## Services", "", "| Service | Type | Meaning |", "|---|---|---|"]
    lines += [
        _row(f"`{name}`", "`std_srvs/Trigger`", what) for name, what in topics.SERVICES.items()
    ]
    return "\n".join(lines)


def _senders() -> dict[topics.Topic, list[str]]:
    senders: dict[topics.Topic, list[str]] = {topic: [] for topic in topics.ALL}
    for role in (*CHAIN, *SECONDS, *EXTRAS, *ONLOOKERS):
        stages = ARBITERS.values() if role == "arbiter" else [role]
        for topic in {topic for stage in stages for topic in named_stage(stage).outputs}:
            senders.setdefault(topic, []).append(role)
    senders[topics.GUARD_REQUEST] = ["console"]
    senders |= {t: ["manager"] for t in (topics.LINK_TERMS, topics.LINK_PING, topics.LINK_CLOCK)}
    senders |= {t: ["robot_manager"] for t in (topics.LINK_OFFER, topics.LINK_PONG)}
    return senders | {topics.STATUS: ["each node"]}


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def parameter_reference() -> str:
    """Every parameter, as Markdown. docs/parameters.md is this text."""
    sections = [
        "# Parameters",
        "Change one with `--set ROLE.NAME=VALUE`; the role may be left out where the name is "
        "unique.\nThose marked * are fixed once a model is trained.\n"
        "`--set workload=show` or `slow` adds the [workload monitor](workload.md).\n"
        "`bioteleop list --parameters` writes this page from the declarations in the code.",
        *(_table("source", name, {"": source_kind(name).defaults}) for name in SOURCES),
        *(_table("decoder", name, decoder_kind(name).methods) for name in DECODERS),
        *(_table("arbiter", name, _defaults(stage)) for name, stage in ARBITERS.items()),
        *(_table(role, "", _defaults(role)) for role in (*EXTRAS, "workload")),
        _table(
            "console",
            "and `calibrate`",
            {"hdemg": ConsoleSettings(), "imagery": ImageryConsoleSettings()},
        ),
        _table("guard", "", {"": GuardSettings()}),
        *(_table("robot", name, {"": robot_kind(name).defaults}) for name in ROBOTS),
    ]
    return "\n\n".join(filter(None, sections))


def _defaults(stage: str) -> dict[str, Settings]:
    return {"": named_stage(stage).defaults(Run())}


def _table(role: str, part: str, methods: Mapping[str, Settings]) -> str:
    declared = {n: p for settings in methods.values() for n, p in settings.parameters().items()}
    if not declared:
        return ""
    lines = [f"## {role}" + (f": {part}" if part else ""), ""]
    lines += ["| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for name, parameter in declared.items():
        users: dict[str, list[str]] = {}
        for method, settings in methods.items():
            if name in settings.parameters():
                users.setdefault(_shown(getattr(settings, name)), []).append(method)
        default = "; ".join(
            value if len(named) == len(methods) else f"{value} ({', '.join(named)})"
            for value, named in users.items()
        )
        mark = " *" if parameter.trained else ""
        lines.append(_row(f"`{name}`{mark}", default, parameter.allowed, parameter.meaning))
    return "\n".join(lines)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
