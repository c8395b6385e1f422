"""What the methods have in common: each is fitted to windows, and then scores them."""

from typing import Protocol

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.imagery.csp import CspScorer, fit_csp
from bioteleop_core.decoders.imagery.settings import CspSettings, ImagerySettings, TangentSettings
from bioteleop_core.decoders.imagery.tangent import TangentScorer, fit_tangent
from bioteleop_core.decoders.imagery.windows import Windows
from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask


class Scorer(Protocol):
    def push(self, covariances: Floats) -> Floats:
        """A score for each of the next windows, [windows, bands, channels, channels].

        The idle score is taken off. No score depends on a later window.
        """


def start_scorer(arrays: Arrays, settings: ImagerySettings, step_s: float) -> Scorer:
    if isinstance(settings, TangentSettings):
        return TangentScorer(arrays, settings, step_s)
    return CspScorer(arrays)


def fit_scorer(windows: Windows, is_taught: Mask, settings: ImagerySettings) -> Arrays:
    if isinstance(settings, TangentSettings):
        return fit_tangent(windows, is_taught, settings)
    assert isinstance(settings, CspSettings)
    return fit_csp(windows, is_taught, settings)
