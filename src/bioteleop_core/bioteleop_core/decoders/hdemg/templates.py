"""The default method. A discriminant says which gesture a map is most like, and that gesture's
template says whether it is like it at all. Both turn with the sleeve.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.classifiers import softmax
from bioteleop_core.decoders.fitting import Examples, fit_discriminant
from bioteleop_core.decoders.hdemg.alignment import Alignment
from bioteleop_core.decoders.hdemg.features import Frame, Verdict, log_rms
from bioteleop_core.decoders.hdemg.gate import Gate
from bioteleop_core.decoders.hdemg.misfit import Misfit
from bioteleop_core.decoders.hdemg.settings import TemplateSettings
from bioteleop_core.decoders.hdemg.sleeve import Sleeve
from bioteleop_core.messages import REST, Floats

# Windows of one calibration are more alike than those of real use.
_SOFTENING = 0.5
_HELD_LOG_ODDS = 1.7
# Of its rise above rest in training, a gesture must show this share. Less is a tense rest.
_LEAST_RISE = 0.35


def fit_templates(
    windows: Examples, grid: NDArray[np.integer], settings: TemplateSettings
) -> Arrays:
    """`windows` holds RMS maps."""
    sleeve = Sleeve(grid, windows.features.shape[1])
    maps = np.array([sleeve.smooth(sleeve.place(log_rms(row))) for row in windows.features], float)
    groups = [maps[windows.classes == c] for c in np.unique(windows.classes)]
    templates = np.array([group.mean(axis=0) for group in groups])
    misfit = Misfit(templates[np.newaxis], sleeve.weights)
    usual = [np.percentile([misfit(m, 0)[c] for m in group], 90) for c, group in enumerate(groups)]
    drift = settings.drift_covariance(maps.shape[1])
    discriminant = fit_discriminant(Examples(maps, windows.classes), drift)
    return {"grid": grid, "maps": templates, "usual_misfit": np.array(usual), **discriminant}


class TemplateRecogniser:
    def __init__(
        self, arrays: Arrays, labels: Sequence[str], width: int, settings: TemplateSettings
    ) -> None:
        self._sleeve = sleeve = Sleeve(arrays["grid"], width, may_turn=settings.align)
        self._numbers = {label: number for number, label in enumerate(labels)}
        self._rest = self._numbers.get(REST)
        self._weights = sleeve.turned(_SOFTENING * arrays["weights_0"].T)
        self._bias: list[float] = (_SOFTENING * arrays["bias_0"]).tolist()
        templates = sleeve.turned(arrays["maps"])
        if self._rest is not None:  # its map is the electrodes' own noise, which stays with them
            templates[:, self._rest] = templates[0, self._rest]
        self._least_levels = _least_levels(arrays["maps"] @ sleeve.weights, self._rest)
        self._working_level = min(
            least for least, label in zip(self._least_levels, labels, strict=True) if label != REST
        )
        self._misfit = Misfit(templates, sleeve.weights)
        limits = arrays["usual_misfit"].reshape(len(labels)).clip(1e-6) + settings.tolerance**2
        self._limits: list[float] = limits.tolist()
        self._alignment = Alignment(self._misfit, limits, self._rest, settings.decision_hz)
        self._gate = Gate(settings)

    def probabilities(self, rms_uv: Floats) -> Floats:
        """For a sleeve that sits as in training."""
        seen = self._sleeve.smooth(self._sleeve.place(log_rms(rms_uv)))
        return softmax(self._weights[0] @ seen + self._bias)

    def reset(self) -> None:
        self._gate.reset()
        self._alignment.interrupt()

    def push(self, frame: Frame, held: str) -> Verdict:
        assert frame.rms_uv is not None
        sleeve, alignment = self._sleeve, self._alignment
        bad = frame.faults.bad if frame.faults else None
        sleeve.leave_out(bad)
        self._misfit.weigh(sleeve.weights)
        holding = None if held == REST else self._numbers[held]
        seen = sleeve.place(log_rms(frame.rms_uv))
        seen = sleeve.smooth(
            seen if bad is None else self._misfit.fill(seen, alignment.turn, holding)
        )
        level = float(seen.dot(sleeve.weights))
        if level > self._working_level:
            alignment.push(seen)
        else:
            alignment.interrupt()
        scores = self._scores(seen, level, holding)
        top = max(scores)
        best, odds = scores.index(top), [math.exp(score - top) for score in scores]

        self._gate.hear(frame.newest_uv2 if bad is None else frame.newest_uv2[~bad])
        misfit = math.inf
        if best != self._rest:
            template = self._misfit.templates[alignment.turn, best]
            misfit = self._misfit.between(seen, template) / self._limits[best]
        may_act = self._gate.admits(best, misfit, best == holding) and alignment.allows(seen, best)
        total = sum(odds)
        return Verdict([odd / total for odd in odds], may_act, alignment.doubt, alignment.notice)

    def _scores(self, seen: Floats, level: float, held: int | None) -> list[float]:
        """As plain numbers, which for so few are faster than an array."""
        products = self._weights[self._alignment.turn].dot(seen).tolist()
        scores = [
            product + bias if level >= least else -math.inf
            for product, bias, least in zip(products, self._bias, self._least_levels, strict=True)
        ]
        if held is not None:
            scores[held] += _HELD_LOG_ODDS
        return scores


def _least_levels(levels: Floats, rest: int | None) -> list[float]:
    resting = math.inf if rest is None else float(levels[rest])
    return [
        resting + _LEAST_RISE * (level - resting) if level > resting else -math.inf
        for level in levels.tolist()
    ]
