"""Gestures of the head, eyes and jaw on a headband (Minati et al.; see docs/headband.md)."""

from bioteleop_core.decoders import DecoderKind
from bioteleop_core.decoders.headband.decoder import HeadbandDecoder, check_stream
from bioteleop_core.decoders.headband.head_protocol import HeadbandCues
from bioteleop_core.decoders.headband.settings import METHODS
from bioteleop_core.decoders.headband.training import FITTED, train_headband

KIND = DecoderKind(
    "head, eye and jaw gestures on a consumer headband; runs untrained",
    METHODS,
    train_headband,
    HeadbandDecoder,
    HeadbandCues(),
    fitted=FITTED,
    needs_training=False,
    check_stream=check_stream,
    is_silent_when_faulty=True,
)
