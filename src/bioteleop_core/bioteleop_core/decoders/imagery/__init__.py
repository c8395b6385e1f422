"""Imagined left and right hand movement from EEG (Huang et al.; see docs/imagery.md)."""

from bioteleop_core.calibration.imagery_cues import ImageryCues
from bioteleop_core.decoders import DecoderKind
from bioteleop_core.decoders.imagery.decoder import ImageryDecoder
from bioteleop_core.decoders.imagery.settings import METHODS, THRESHOLDS
from bioteleop_core.decoders.imagery.training import train_imagery

KIND = DecoderKind(
    "imagined left and right hand movement from EEG",
    METHODS,
    train_imagery,
    ImageryDecoder,
    ImageryCues(),
    fitted=THRESHOLDS,
    is_scored=True,
)
