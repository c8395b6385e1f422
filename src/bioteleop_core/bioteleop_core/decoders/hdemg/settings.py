"""The parameters of each method. The paper's values are the declared defaults."""

from dataclasses import dataclass

import numpy as np

from bioteleop_core.errors import InputError
from bioteleop_core.messages import Floats
from bioteleop_core.settings import Settings, param


@dataclass(frozen=True)
class HdemgSettings(Settings):
    highpass_hz: float = param(120.0, "High-pass corner", "Hz", (1, 1000), trained=True)
    highpass_order: int = param(4, "Order of that Butterworth filter", "", (1, 8), trained=True)
    window_s: float = param(0.25, "RMS window", "s", (0.05, 1), trained=True)
    decision_hz: float = param(6.0, "Decisions a second", "Hz", (4, 50))
    smoothing: float = param(0.5, "Weight of the newest probabilities", "", (0.01, 1))
    threshold: float = param(0.5, "Smoothed probability that a gesture must exceed", "", (0, 1))
    votes: int = param(2, "Ballots that a gesture needs", "", (1, 50))
    vote_length: int = param(3, "Ballots that are counted", "", (1, 50))

    max_gap_s: float = param(0.02, "Lost signal that is bridged in any window", "s", (0, 0.1))
    max_bad_fraction: float = param(
        0.125, "Share of flat, saturated or noisy channels that is borne", "", (0, 0.5)
    )
    flat_uv: float = param(0.1, "A channel that varies no more than this is flat", "µV", (0, 100))
    noisy_ratio: float = param(
        4.0, "A channel is noisy at this multiple of the strongest RMS in training", "", (1, 1000)
    )

    coherence_margin: float = param(
        4.0, "How far the channels' likeness may stray from training; 0 for any", "", (0, 1000)
    )

    impedance_csv: str = param("", "Impedances as RHX saves them", trained=True)
    impedance_map: str = param("", "A channel map, if that file uses other names", trained=True)
    max_impedance_ohm: float = param(
        500e3, "Channels above this are dropped", "Ω", (1, 1e9), trained=True
    )
    skip_s: float = param(1.0, "Start of each cue left out of training", "s", (0, 10), trained=True)
    keep_s: float = param(2.0, "Training keeps a cue's last", "s", (0.1, 600), trained=True)
    overlap: float = param(0.0, "Overlap of training windows", "", (0, 0.9), trained=True)
    validation_fraction: float = param(
        0.2, "Share of whole trials held out", "", (0.05, 0.5), trained=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.coherence_margin < 1:
            raise InputError("coherence_margin must be 0, or 1 or more")
        if self.impedance_map and not self.impedance_csv:
            raise InputError("impedance_map does nothing without impedance_csv")
        if not self.vote_length / 2 < self.votes <= self.vote_length:
            raise InputError(
                f"votes ({self.votes}) must be a majority of vote_length ({self.vote_length})"
            )


@dataclass(frozen=True)
class DiscriminantSettings(HdemgSettings):
    effort_spread: float = param(
        0.2, "Expected change in log RMS of all channels together", "", (0, 10), trained=True
    )
    contact_spread: float = param(
        0.25, "Expected change in log RMS of each channel alone", "", (0.01, 10), trained=True
    )

    def drift_covariance(self, width: int) -> Floats:
        """In log RMS, more effort shifts every channel alike, and a changed contact shifts one."""
        return self.effort_spread**2 + self.contact_spread**2 * np.eye(width)


@dataclass(frozen=True)
class TemplateSettings(DiscriminantSettings):
    common_average: bool = param(True, "Whether to subtract what all channels share", trained=True)
    grid_columns: int = param(
        0,
        "Electrodes along the arm, if the channels come ring by ring; 0: as the recording says",
        "",
        (0, 1024),
        trained=True,
    )
    align: bool = param(True, "Whether to find and follow the sleeve's turn about the arm")
    tolerance: float = param(
        0.27, "How much more than in training a gesture may misfit, in log RMS", "", (0, 100)
    )
    evidence_s: float = param(
        0.016, "A perfect fit starts a gesture after this, a poor one 7 times later", "s", (0, 1)
    )
    release_drop: float = param(
        0.45, "Falling by this share of the held RMS is letting go; 1 for never", "", (0.1, 1)
    )


@dataclass(frozen=True)
class PcaSettings(HdemgSettings):
    components: int = param(30, "Principal components kept", "", (1, 4096), trained=True)
    seed: int = param(0, "Seed of the training", "", (0, 2**31 - 1), trained=True)


@dataclass(frozen=True)
class NetworkSettings(PcaSettings):
    hidden_units: int = param(512, "Width of both hidden layers", "", (1, 4096), trained=True)
    dropout: float = param(0.2, "Dropout after each hidden layer", "", (0, 0.9), trained=True)
    epochs: int = param(200, "Training epochs", "", (1, 10000), trained=True)
    batch_size: int = param(32, "Windows in a batch", "", (1, 4096), trained=True)


@dataclass(frozen=True)
class SvmSettings(PcaSettings):
    penalty: float = param(1.0, "The SVM's C", "", (1e-6, 1e6), trained=True)


@dataclass(frozen=True)
class ForestSettings(PcaSettings):
    trees: int = param(100, "Trees in the forest", "", (1, 5000), trained=True)
    depth: int = param(8, "Greatest depth of a tree", "", (1, 64), trained=True)
    split_features: int = param(5, "Features tried at each split", "", (1, 4096), trained=True)


METHODS = {
    "default": TemplateSettings(
        window_s=0.16,
        decision_hz=25.0,
        smoothing=1.0,
        threshold=0.7,
        votes=1,
        vote_length=1,
        effort_spread=0.07,
        contact_spread=0.21,
        max_bad_fraction=0.2,
        keep_s=600.0,
        overlap=0.75,
    ),
    "lda": DiscriminantSettings(
        window_s=0.2,
        decision_hz=25.0,
        smoothing=0.4,
        threshold=0.7,
        votes=3,
        vote_length=4,
        keep_s=600.0,
        overlap=0.8,
    ),
    "paper": NetworkSettings(),
    "svm": SvmSettings(),
    "forest": ForestSettings(),
}
