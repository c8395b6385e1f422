"""`bioteleop list`."""

from argparse import Namespace

from bioteleop_cli.reference import parameter_reference, topic_reference
from bioteleop_cli.text import columns, tell
from bioteleop_core.decoders import DECODERS, decoder_kind
from bioteleop_core.experiment import experiment_names, load_experiment
from bioteleop_core.files import shipped_names
from bioteleop_nodes.registry import ROBOTS, SOURCES, robot_kind, source_kind
from bioteleop_sim.tasks import TASKS, task_class


def show(options: Namespace) -> None:
    if options.topics:
        tell(topic_reference())
    else:
        tell(parameter_reference() if options.parameters else _catalogue())


def _catalogue() -> str:
    decoders = {name: decoder_kind(name) for name in DECODERS}
    sections: dict[str, list[tuple[str, ...]]] = {
        "Experiments": [(name, load_experiment(name).summary) for name in experiment_names()],
        "Decoders": [
            (name, f"{kind.summary}; methods: {', '.join(kind.methods)}")
            for name, kind in decoders.items()
        ],
        "Sources": [(name, source_kind(name).summary) for name in SOURCES],
        "Robots": [(name, robot_kind(name).summary) for name in ROBOTS],
        "Tasks": [(name, task_class(name).summary) for name in TASKS],
        "Mappings": [(name,) for name in shipped_names("bioteleop_bringup", "mappings")],
    }
    return "\n\n".join(f"{title}\n{columns(rows)}" for title, rows in sections.items())
