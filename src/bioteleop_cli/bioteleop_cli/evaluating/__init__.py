"""`bioteleop evaluate`. Each kind of decoder is scored by a module of its own."""

import logging
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Protocol, cast

from bioteleop_cli.models import decoder_changes, replayed
from bioteleop_cli.outputs import check_output
from bioteleop_cli.text import tell
from bioteleop_core.decoders import Decision, model_settings, named_model
from bioteleop_core.errors import InputError
from bioteleop_core.model import Model
from bioteleop_core.reaching.holding_out import has_learnt_from
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.recordings.stretch import events_trained_on

# Any other decoder names a gesture at every moment.
_MODULES = {
    "imagery": "imagery",
    "wrist": "wrist",
    "errp": "events",
    "p300": "events",
    "headband": "headband",
    "spikes": "spikes",
}

_log = logging.getLogger(__name__)


class Evaluator(Protocol):
    PAGE: str  # the page's writer, by name, since matplotlib takes a second to import

    def score(
        self, recording: Recording, decisions: Iterable[Decision], model: Model, settings: Any
    ) -> Any:
        """Print one recording's figures, and return them."""

    def conclude(self, results: Sequence[tuple[Recording, Any]]) -> None:
        """Print what several recordings say together. A module may leave it out."""


def is_training_data(model: Model, recording: Recording) -> bool:
    """Whether any of its segments, events or bins is."""
    if has_learnt_from(model, recording):
        return True
    digests = [recording.digest(), *recording.segment_digests()]
    return any(map(model.was_trained_on, digests)) or events_trained_on(model, recording) > 0


def evaluate(options: Namespace) -> None:
    if options.report:
        check_output(options.report, [options.model, *options.recordings])
    model, changes = named_model(options.model), decoder_changes(options)
    settings = model_settings(model, changes)
    if model.decoder not in _MODULES and not model.labels:
        raise InputError(f"{model.decoder} decides on no labels, so there is nothing to evaluate")
    module = _MODULES.get(model.decoder, "gestures")
    evaluator = cast(Evaluator, import_module(f"{__name__}.{module}"))
    results = []
    for recording in [open_recording(path, model.decoder) for path in options.recordings]:
        decisions = replayed(model, recording, changes)
        results.append((recording, evaluator.score(recording, decisions, model, settings)))
        if is_training_data(model, recording):
            _log.warning("the model was trained on %s, so this is no test", recording.name)
    if len(results) > 1 and hasattr(evaluator, "conclude"):
        evaluator.conclude(results)
    if options.report:
        resolve_name(evaluator.PAGE)(options.report, options.model.name, model, changes, results)
        tell(f"Wrote {options.report}")
