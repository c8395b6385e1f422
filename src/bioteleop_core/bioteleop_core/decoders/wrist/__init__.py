"""Wrist flexion and extension as events, from forearm EMG (DelPreto et al.; see docs/wrist.md)."""

from bioteleop_core.decoders import DecoderKind
from bioteleop_core.decoders.wrist.decoder import WristDecoder
from bioteleop_core.decoders.wrist.protocol import Flicks
from bioteleop_core.decoders.wrist.settings import METHODS
from bioteleop_core.decoders.wrist.training import train_wrist

KIND = DecoderKind(
    "wrist flicks and holds from two or more EMG channels",
    METHODS,
    train_wrist,
    WristDecoder,
    Flicks(),
    is_silent_when_faulty=True,
)
