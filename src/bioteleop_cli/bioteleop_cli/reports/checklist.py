"""The facts of capture and processing that a paper should state. `None` is one that is unknown."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from bioteleop_cli.reports.headband_facts import headband_facts
from bioteleop_cli.reports.page import ORIGINS, seconds
from bioteleop_cli.reports.run_folder import RunFolder, Signal, reads
from bioteleop_cli.reports.spikes_facts import spikes_facts
from bioteleop_core.decoders import method_settings
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.messages import StreamInfo
from bioteleop_core.model import Model
from bioteleop_core.recordings.units import COUNT
from bioteleop_core.settings import Parameter

Facts = dict[str, str | None]


def checklist(run: RunFolder) -> dict[str, Facts]:
    log, second = run.log, processing(run.second_model)
    has_mapping = not (reads(run.model) == "EEG" or log.panels.is_used or log.trials.is_used)
    modes = {"phase": "Block", "state": "States"}.get(log.course[0], "Control modes")
    return {
        "Study and participant": dict.fromkeys(
            [
                "Study design",
                "Recruitment and setting",
                "Diagnosis, side and time since onset",
                "Motor, sensory and cognitive function",
                "Who ran the session, and their training",
            ]
        ),
        "Session": {
            "Began": _began(run),
            "Length": seconds(run.duration_s),
            "Task": run.chosen("task"),
            "Sessions a week, and effort": None,
            "Experiment": run.experiment or None,
            "Seed": _filled("{seed}", run.choices | run.summary),
        },
        "Robot": {
            "Back end": run.chosen("robot"),
            "Make and model": None,
            **({"Gesture mapping": run.mapping or None} if has_mapping else {}),
            modes: ", ".join(log.mode_names) or None,
        },
        **{
            "Signal capture" + f": {signal.name}" * (len(run.signals) > 1): _capture(run, signal)
            for signal in run.signals
        },
        "Processing": processing(run.model) | {"Changes of model": _swaps(run)},
        **({"Processing by the second decoder": second} if len(run.models) > 1 else {}),
    }


def _capture(run: RunFolder, signal: Signal) -> Facts:
    log, info = signal.log, signal.log.info
    is_eeg = reads(signal.model) == "EEG" or run.log.panels.is_used or bool(signal.prefix)
    lost = f", with {log.lost_samples} samples lost" if log.gaps else ""
    origin = {
        "Signal": f"{info.origin}: {ORIGINS.get(info.origin, 'of an unknown kind')}",
        "Source": signal.source,
    }
    rate = {"Sampling rate": f"{info.rate_hz:g} Hz"}
    gaps = {"Gaps": f"{log.gaps} in {seconds(log.samples / info.rate_hz)} of signal{lost}"}
    if info.unit == COUNT:
        units = {"Units": str(len(info.channels)), "Bin": f"{1000 / info.rate_hz:g} ms"}
        unknown = (
            "Array, and the area of cortex",
            "Spike detection and sorting",
            "Days since implant",
        )
        return {**origin, **units, **gaps, **dict.fromkeys(unknown)}
    if not signal.has_electrodes:
        channels = {"Channels": abridge(info.channels, 32)}
        return {**origin, **channels, **rate, **gaps, "Tracker, and where it lay": None}
    return {
        **origin,
        "Electrodes": abridge(info.channels, 32) if is_eeg else _electrodes(info),
        **({"Accelerometer": "three axes, in g"} if log.has_accelerometer else {}),
        **rate,
        "Clipping level": f"±{info.full_scale:g} {log.unit}" if info.full_scale else None,
        **gaps,
        "Amplifier and its own filters": None,
        "Electrode type, active or passive": None,
        **({} if is_eeg else {"Sites, spacing and direction to the fibres": None}),
        "Reference and ground": None,
        "Skin preparation": None,
        "Impedances" if is_eeg else "Crosstalk check": None,
    }


def processing(model: Model | None) -> Facts:
    settings = model.settings if model else {}
    training = model.training if model else {}
    name = f"{model.decoder}, method {settings.get('method', model.method)}" if model else None
    decoder = {"Decoder": name}
    method = _METHODS.get(model.decoder if model else "", _hdemg)(settings, training)
    if model and not model.labels:
        return {**decoder, **method, "Trained on": "nothing: the model is untrained"}
    facts = {
        **decoder,
        "Classes": ", ".join(model.labels) if model else None,
        "Channels used": f"{len(model.channels)} at {model.rate_hz:g} Hz" if model else None,
        **method,
        "Trained on": _listed(training.get("recordings")),
        "Training signal": _listed(training.get("signals")),
        "Validation": _validation(training),
    }
    if model and model.decoder == "spikes":  # it has no classes, and words its own validation
        del facts["Classes"], facts["Validation"]
    return facts


def _validation(training: Mapping[str, Any]) -> str | None:
    if "validation_basis" not in training:
        words = "balanced accuracy {validation_accuracy:.1%} on held-out trials of those recordings"
        return _filled(words, training)
    words = "{validation_accuracy:.1%} of gestures gave one, right event ({validation_basis})"
    return _filled(words, training) if training["validation_basis"] else "none"


def _hdemg(settings: Mapping[str, Any], training: Mapping[str, Any]) -> Facts:
    return {
        "Channels dropped in training": _listed(training.get("dropped_channels")),
        "Impedance limit": _filled("{max_impedance_ohm:g} Ω", settings)
        if settings.get("impedance_csv")
        else None,
        "Filter": _filled(
            "causal Butterworth high-pass of order {highpass_order} at {highpass_hz:g} Hz", settings
        ),
        "Features": _filled("each channel's RMS over {window_s:g} s", settings),
        "Artefacts": _filled(
            "flat, saturated and noisy channels are predicted from the others, up to "
            "{max_bad_fraction:.1%} of them; gaps up to {max_gap_s:g} s are bridged",
            settings,
        ),
        "Decisions": _filled(
            "{decision_hz:g} a second; smoothed with weight {smoothing:g}, above a probability of "
            "{threshold:g}, by a vote of {votes} in {vote_length}",
            settings,
        ),
    }


def _imagery(settings: Mapping[str, Any], training: Mapping[str, Any]) -> Facts:
    design, classifier = "Butterworth", "linear support vector machine"
    if "filter_pairs" in settings:
        features = (
            "log power over {window_s:g} s of up to {filter_pairs} pairs of common spatial patterns"
        )
    elif "finest_level" in settings:
        design = "elliptic"
        features = ("mean waveform" if settings.get("waveform") else "log power") + (
            " over {window_s:g} s of the db4 details {finest_level} to {coarsest_level}, "
            "in a Laplacian eigenmap"
        )
    else:
        features = "each band's covariance over {window_s:g} s, in the tangent space at rest"
        classifier = "ridge regression of the hand, weighted by one of imagery against rest"
    drift = {
        "recentre_s": "followed without labels over {recentre_s:g} s",
        "adapt": "refitted to its own trials with a posterior over {adapt_posterior:g}",
    }
    followed = "; ".join(words for name, words in drift.items() if settings.get(name))
    return {
        "Sites": _filled("{channels}", settings),
        "Filter": _filled(
            f"causal {design} band-pass of order "
            + "{filter_order} from {low_hz:g} to {high_hz:g} Hz"
            + ", in {bands} bands" * (settings.get("bands") != 1),
            settings,
        ),
        "Features": _filled(features, settings),
        "Classifier": classifier,
        "Drift": _filled(followed or "not followed", settings),
        "Artefacts": _filled(
            "a flat, saturated or noisy channel stops decoding; gaps up to {max_gap_s:g} s are "
            "bridged",
            settings,
        ),
        "Decisions": _filled(
            "every {step_s:g} s; left below -{left_threshold:g} and right above "
            "{right_threshold:g}, as trained",
            settings,
        ),
        "Test against chance": _filled(
            "p = {validation_p_value:.2g} for left against right in {validation_trials} trials "
            "(binomial, 10 folds)",
            training,
        ),
    }


def _events(settings: Mapping[str, Any], training: Mapping[str, Any]) -> Facts:
    return {
        "Epoch": _filled("from {start_s:g} to {end_s:g} s after the event", settings),
        "Filter": _filled(
            "zero-phase Butterworth of order {filter_order} from {low_hz:g} to {high_hz:g} Hz, on "
            "each epoch by itself; then at most {feature_hz:g} samples a second",
            settings,
        ),
        "Baseline": _filled("the mean of {baseline_s:g} s before the event", settings)
        if settings.get("baseline_s")
        else "none subtracted",
        "Artefacts": _filled(
            "an epoch with a gap, or a range over {reject_uv:g} µV"
            + " and {reject_ratio:g} times that in training" * bool(settings.get("reject_ratio"))
            + ", is unknown",
            settings,
        ),
        "Test against chance": _filled(
            "AUC {auc:.2f}, p = {validation_p_value:.2g} in {validation_trials} held-out events "
            "(Mann-Whitney); {rejected_trials} were rejected",
            training,
        ),
    }


def _wrist(settings: Mapping[str, Any], training: Mapping[str, Any]) -> Facts:
    is_network = "hidden_units" in settings
    return {
        "Filter": _filled(
            "causal, from {highpass_hz:g} Hz, and to {lowpass_hz:g} Hz where the rate allows",
            settings,
        ),
        "Features": _filled("each channel's envelope, {frame_hz:g} times a second", settings),
        "Decisions": _filled(
            "a network on {window_s:g} s with {hidden_units} hidden units; an event when "
            "{vote_share:.0%} of the votes in {vote_s:g} s first agree"
            if is_network
            else "one event for each movement, at a probability of {threshold:g}",
            settings,
        ),
        "Artefacts": _filled(
            "up to {max_bad_fraction:.0%} of the channels may be flat, saturated or noisy; gaps up "
            "to {max_gap_s:g} s are bridged",
            settings,
        ),
    }


def _hand(settings: Mapping[str, Any], training: Mapping[str, Any]) -> Facts:
    return {
        "Features": _filled("the palm's normal and the grip, over {window_s:g} s", settings),
        "Decisions": _filled(
            "a gesture is a hand that stays within {still_within:g} for {hold_s:g} s", settings
        ),
    }


_METHODS = {
    "imagery": _imagery,
    "errp": _events,
    "p300": _events,
    "wrist": _wrist,
    "hand": _hand,
    "headband": headband_facts,
    "spikes": spikes_facts,
}


def parameters(model: Model | None) -> list[tuple[str, str, str]]:
    """The name, value and meaning of each of the decoder's settings."""
    if not model:
        return []
    declared: dict[str, Parameter] = {}
    with suppress(InputError):  # a decoder that this version lacks still has its values
        declared = method_settings(model.decoder, model.method).parameters()
    rows = []
    for name, value in model.settings.items():
        parameter = declared.get(name, Parameter("", ""))
        shown = f"{value:g}" if isinstance(value, float) else str(value)
        rows.append((name, f"{shown} {parameter.unit}".strip() or "none", parameter.meaning))
    return rows


def _filled(sentence: str, values: Mapping[str, Any]) -> str | None:
    try:
        return sentence.format_map(values)
    except (KeyError, TypeError, ValueError):
        return None


def _listed(items: object) -> str | None:
    return (", ".join(map(str, items)) or "none") if isinstance(items, list) else None


def _began(run: RunFolder) -> str:
    if run.is_fast:
        return "on simulated time"
    return f"{datetime.fromtimestamp(run.log.first_sample_s, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _swaps(run: RunFolder) -> str:
    times = ", ".join(seconds(at_s - run.log.first_sample_s) for at_s in run.log.swaps_s)
    refits = max((state.refits for state in run.log.adaptive.adaptations), default=0)
    changes = [f"at {times}"] * bool(times) + [f"{refits} by adaptation"] * bool(refits)
    if not changes:
        return "none"
    return f"{', and '.join(changes)}; the facts above are of the model that it began with"


def _electrodes(info: StreamInfo) -> str:
    if not (info.grid and info.grid_columns):
        return f"{len(info.channels)} channels; their layout is not recorded"
    return (
        f"{len(info.channels)} channels, in a grid of {len(info.grid) // info.grid_columns} "
        f"around the limb by {info.grid_columns} along it"
    )
