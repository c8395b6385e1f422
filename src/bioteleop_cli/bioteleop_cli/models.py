"""`bioteleop train` and `decode`."""

import csv
import io
import logging
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name

from bioteleop_cli.outputs import DECISION_COLUMNS, VELOCITY_COLUMNS, check_output
from bioteleop_cli.text import spreadsheet_cell, tell
from bioteleop_core.decoders import (
    Decision,
    decode,
    decoder_kind,
    method_settings,
    named_model,
    train,
)
from bioteleop_core.errors import InputError
from bioteleop_core.files import atomic_output
from bioteleop_core.messages import UNKNOWN, EventScore, HandVelocity, ImageryScore
from bioteleop_core.model import Model, save_model
from bioteleop_core.recordings import Recording, open_recording

_MOST_FAULTS = 3

_log = logging.getLogger(__name__)


def train_model(options: Namespace) -> None:
    changes = decoder_changes(options)
    method_settings(options.decoder, options.method).updated(changes)
    check_output(options.output, options.recordings)
    recordings = [open_recording(path, options.decoder) for path in options.recordings]
    model = train(options.decoder, recordings, options.method, changes)
    save_model(model, options.output)
    tell(
        f"Wrote {options.output}: {model.decoder} ({model.method}), {len(model.channels)} channels "
        f"at {model.rate_hz:g} Hz, for {', '.join(model.labels)}."
    )
    if model.decoder in ("wrist", "spikes"):
        resolve_name(f"bioteleop_cli.evaluating.{model.decoder}:tell_training")(model)
        return
    tell(
        f"Balanced accuracy on the validation trials: {model.training['validation_accuracy']:.1%} "
        f"({' and '.join(model.training['signals'])} signal)."
    )
    if model.decoder == "imagery":
        tell(
            "That is left against right. Beyond the thresholds, -{left_threshold:g} and "
            "+{right_threshold:g}, are {imagery_turning:.0%} of the held-out imagery's scores, and "
            "{imagery_turning_wrongly:.0%} on the wrong side.".format_map(
                model.settings | model.training
            )
        )
    if decoder_kind(model.decoder).is_event_locked:
        tell(
            "AUC {auc:.3f} on {validation_trials} held-out events ({rejected_trials} more were "
            "rejected); p = {validation_p_value:.2g} by their ranks, and {fisher_p_value:.2g} by "
            "Fisher's exact test.".format_map(model.training)
        )


def decode_to_csv(options: Namespace) -> None:
    check_output(options.output, [options.model, options.recording])
    model = named_model(options.model)
    recording = open_recording(options.recording, model.decoder)
    if decoder_kind(model.decoder).is_event_locked and not recording.events:
        raise InputError(f"{recording.name} has no events, and {model.decoder} judges events")
    decisions = replayed(model, recording, decoder_changes(options))
    with atomic_output(options.output) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        rows = csv.writer(text, lineterminator="\n")
        kind = decoder_kind(model.decoder)
        header = VELOCITY_COLUMNS if kind.is_binned else DECISION_COLUMNS
        rows.writerow([*header, *["score"] * kind.is_scored])
        # A headband's command that follows its gesture has no label.
        rows.writerows(_row(one, recording.info.rate_hz) for one in decisions if one.label)


def replayed(model: Model, recording: Recording, changes: Mapping[str, str]) -> Iterator[Decision]:
    """Says at the end why, if at all, a faulty signal made decisions void."""
    faults: Counter[str] = Counter()
    yield from decode(model, recording, changes, lambda reason: faults.update([reason]))
    kind = decoder_kind(model.decoder)
    void = "s or so gave no gesture" if kind.is_silent_when_faulty else "decisions are rest"
    if model.decoder == "headband":  # it still reports blinks and clenches
        void = "s or so gave no command"
    if kind.is_event_locked:
        void = f"events are {UNKNOWN}"
    if kind.is_binned:
        void = "bins have a velocity of 0"
    for reason, count in faults.most_common(_MOST_FAULTS):
        _log.warning("%s: %d %s because of this: %s", recording.name, count, void, reason)


def _row(decision: Decision, rate_hz: float) -> list[str]:
    time_s = (
        decision.onset_s if isinstance(decision, EventScore) else decision.sample_index / rate_hz
    )
    if isinstance(decision, HandVelocity):
        return [f"{time_s:.6f}", f"{decision.vx:.6g}", f"{decision.vy:.6g}"]
    row = [f"{time_s:.6f}", spreadsheet_cell(decision.label), f"{decision.confidence:.4f}"]
    if isinstance(decision, ImageryScore | EventScore):
        row.append("" if decision.label == UNKNOWN else f"{decision.score:.6g}")
    return row


def decoder_changes(options: Namespace) -> dict[str, str]:
    """The names that `run` takes work here too."""
    return {name.removeprefix("decoder."): value for name, value in options.set}
