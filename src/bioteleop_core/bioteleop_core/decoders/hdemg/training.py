"""Training every `hdemg` method."""

import logging
from collections.abc import Callable, Sequence
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.archive import Arrays
from bioteleop_core.channels import name_key, read_channel_map, read_impedances_ohm
from bioteleop_core.decoders import fitting
from bioteleop_core.decoders.evaluation import Confusion
from bioteleop_core.decoders.fitting import Examples
from bioteleop_core.decoders.hdemg import settings as methods
from bioteleop_core.decoders.hdemg.classified import project
from bioteleop_core.decoders.hdemg.decoder import Recogniser, start_recogniser
from bioteleop_core.decoders.hdemg.examples import cut_cues, held_out
from bioteleop_core.decoders.hdemg.features import log_rms
from bioteleop_core.decoders.hdemg.templates import fit_templates
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.messages import REST, Floats, StreamInfo
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording

WEAK_ACCURACY = 0.8
_FEATURE_SHARE = 0.3  # of the time that training takes, roughly
_DEAD_FRACTION = 0.5
_REPAIR_RIDGE = 0.01

_log = logging.getLogger(__name__)


def train_hdemg(
    recordings: Sequence[Recording],
    method: str,
    settings: methods.HdemgSettings,
    progress: Callable[[float], None],
) -> Model:
    info = recordings[0].info
    candidates = with_low_impedance(info.channels, settings)
    cues = cut_cues(recordings, candidates, settings)
    alive = np.concatenate([cue.faulty for cue in cues]).mean(axis=0) < _DEAD_FRACTION
    channels = tuple(compress(candidates, alive))
    if not channels:
        raise InputError("every channel is flat or saturated for most of the cues")
    dropped = [name for name in info.channels if name not in channels]
    if dropped:
        _log.warning("dropped for high impedance, or as flat or saturated: %s", abridge(dropped))

    labels = tuple(sorted({cue.label for cue in cues}))
    sizes = [len(cue.rms_uv) for cue in cues]
    windows = Examples(
        np.concatenate([cue.rms_uv[:, alive] for cue in cues]),
        np.repeat([labels.index(cue.label) for cue in cues], sizes),
    )
    is_held_out = np.repeat(held_out(cues, settings.validation_fraction), sizes)
    validation = windows.where(is_held_out)
    progress(_FEATURE_SHARE)

    def fit(training: Examples) -> Arrays:
        if isinstance(settings, methods.TemplateSettings):
            return fit_templates(training, _grid(info, channels, settings.grid_columns), settings)
        return _channel_statistics(windows.features) | _fit_classifier(
            training,
            validation,
            settings,
            lambda done: progress(_FEATURE_SHARE + (1 - _FEATURE_SHARE) * done),
        )

    arrays = fit(windows.where(~is_held_out))
    accuracy = _accuracy(
        start_recogniser(arrays, labels, len(channels), settings), validation, labels
    )
    if not isinstance(settings, methods.PcaSettings):  # these tune nothing on the held-out trials
        arrays = fit(windows)

    if accuracy < WEAK_ACCURACY:
        _log.warning(
            "weak model: %.0f%% on held-out trials, where chance is %.0f%%",
            100 * accuracy,
            100 / len(labels),
        )
    if REST not in labels:
        _log.warning("no cue is labelled %r, so this model cannot drive a robot", REST)
    training = {
        "recordings": [Path(recording.name).name for recording in recordings],
        "digests": [recording.digest() for recording in recordings],
        "signals": sorted({recording.info.origin for recording in recordings}),
        "recorded_channels": list(info.channels),
        "dropped_channels": dropped,
        "validation_accuracy": accuracy,
    }
    arrays["strongest_uv"] = np.array(np.percentile(windows.features.max(axis=1), 95))
    arrays["templates_uv"] = np.array(
        [windows.features[windows.classes == n].mean(axis=0) for n in range(len(labels))]
    )
    shared = np.concatenate([cue.shared for cue in cues if cue.label != REST])
    arrays["shared_range"] = np.percentile(shared, [1, 99])
    return Model(
        "hdemg", method, channels, info.rate_hz, labels, settings.values(), training, arrays
    )


def with_low_impedance(channels: Sequence[str], settings: methods.HdemgSettings) -> list[str]:
    if not settings.impedance_csv:
        return list(channels)
    impedances = read_impedances_ohm(Path(settings.impedance_csv))
    channel_map = read_channel_map(Path(settings.impedance_map)) if settings.impedance_map else {}
    native = {name_key(name): name_key(target) for name, target in channel_map.items()}
    keys = {name: native.get(name_key(name), name_key(name)) for name in channels}
    if missing := [name for name, key in keys.items() if key not in impedances]:
        raise InputError(
            f"{settings.impedance_csv} has no impedance for {abridge(missing)}; "
            "if it names them differently, set impedance_map"
        )
    kept = [name for name, key in keys.items() if impedances[key] <= settings.max_impedance_ohm]
    if not kept:
        raise InputError(f"every channel is above {settings.max_impedance_ohm:g} ohms")
    return kept


def _grid(info: StreamInfo, channels: Sequence[str], columns: int) -> NDArray[np.int64]:
    """Where each of `channels` sits; empty if that is not known."""
    if columns and len(info.channels) % columns:
        raise InputError(f"{len(info.channels)} channels do not fill {columns} grid_columns")
    places = range(len(info.channels)) if columns else info.grid
    numbers = {info.channels.index(name): number for number, name in enumerate(channels)}
    if not numbers.keys() <= set(places):
        if places:
            _log.warning("the grid leaves out channels, so it is not used")
        return np.zeros((0, 0), np.int64)
    return np.array([numbers.get(n, -1) for n in places]).reshape(-1, columns or info.grid_columns)


def _fit_classifier(
    training: Examples,
    validation: Examples,
    settings: methods.HdemgSettings,
    progress: Callable[[float], None],
) -> Arrays:
    """Both sets hold RMS maps."""
    arrays: Arrays = {}
    if isinstance(settings, methods.PcaSettings):
        arrays = _standardise_and_reduce(training.features, settings.components)
    training, validation = (
        Examples(project(part.features, arrays), part.classes) for part in (training, validation)
    )
    match settings:
        case methods.DiscriminantSettings():
            drift = settings.drift_covariance(training.features.shape[1])
            arrays |= fitting.fit_discriminant(training, drift)
        case methods.NetworkSettings():
            arrays |= fitting.fit_network(
                training,
                validation,
                hidden_units=(settings.hidden_units,) * 2,
                dropout=settings.dropout,
                epochs=settings.epochs,
                batch_size=settings.batch_size,
                progress=progress,
                seed=settings.seed,
            )
        case methods.SvmSettings():
            arrays |= fitting.fit_svm(training, validation, penalty=settings.penalty)
        case methods.ForestSettings():
            arrays |= fitting.fit_forest(
                training,
                trees=settings.trees,
                depth=settings.depth,
                split_features=settings.split_features,
                seed=settings.seed,
            )
    return arrays


def _standardise_and_reduce(rms_uv: Floats, components: int) -> Arrays:
    """The z-score and the PCA, as one linear map."""
    centre, spread = rms_uv.mean(axis=0), np.maximum(rms_uv.std(axis=0), 1e-6)
    _, _, directions = np.linalg.svd((rms_uv - centre) / spread, full_matrices=False)
    return {"centre": centre, "projection": directions[:components].T / spread[:, np.newaxis]}


def _accuracy(recogniser: Recogniser, windows: Examples, labels: Sequence[str]) -> float:
    decided = [labels[int(recogniser.probabilities(row).argmax())] for row in windows.features]
    return Confusion.of((labels[c] for c in windows.classes), decided).balanced_accuracy


def _channel_statistics(rms_uv: Floats) -> Arrays:
    """What the decoder needs to stand in for a bad channel."""
    logs = log_rms(rms_uv)
    return {
        "log_mean": logs.mean(axis=0),
        "log_covariance": np.cov(logs, rowvar=False) + _REPAIR_RIDGE * np.eye(logs.shape[1]),
    }
