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
# And this share of its template's peaks and troughs. Less is a loud rest, or noise.
_LEAST_CONTRAST = 0.45
_HELD_CONTRAST = 0.15
_FLAT = 0.1**2  # the variance of a template that has none to speak of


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
        # One gesture cannot tell a turned sleeve from another movement.
        may_turn = settings.align and len(set(labels) - {REST}) > 1
        self._sleeve = sleeve = Sleeve(arrays["grid"], width, may_turn=may_turn)
        self._numbers = {label: number for number, label in enumerate(labels)}
        self._rest = self._numbers.get(REST)
        self._weights = sleeve.turned(_SOFTENING * arrays["weights_0"].T)
        self._bias: list[float] = (_SOFTENING * arrays["bias_0"]).tolist()
        templates = sleeve.turned(arrays["maps"])
        if self._rest is not None:  # its map is the electrodes' own noise, which stays with them
            templates[:, self._rest] = templates[0, self._rest]
        least_levels = _least_levels(arrays["maps"] @ sleeve.weights, self._rest)
        self._working_level = min(
            least for least, label in zip(least_levels, labels, strict=True) if label != REST
        )
        shapes = arrays["maps"] - arrays["maps"].mean(axis=1, keepdims=True)
        variances = np.maximum(shapes.var(axis=1, keepdims=True), _FLAT)
        least_contrasts = [
            _LEAST_CONTRAST if variance > _FLAT and label != REST else -math.inf
            for variance, label in zip(variances.flat, labels, strict=True)
        ]
        contrast_weights = sleeve.turned(shapes / variances / shapes.shape[1])
        self._probes = np.stack([self._weights, contrast_weights], axis=1)
        self._terms = list(zip(self._bias, least_levels, least_contrasts, strict=True))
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
        is_strong = level > self._working_level
        if is_strong:
            alignment.push(seen)
        else:
            alignment.interrupt()
        scores = self._scores(seen, level, holding)
        top = max(scores)
        if top == -math.inf:  # with no rest to fall back on
            return Verdict([0.0] * len(scores), is_strong, False, alignment.doubt, alignment.notice)
        best, odds = scores.index(top), [math.exp(score - top) for score in scores]

        self._gate.hear(frame.newest_uv2 if bad is None else frame.newest_uv2[~bad])
        misfit = math.inf
        if best != self._rest:
            template = self._misfit.templates[alignment.turn, best]
            misfit = self._misfit.between(seen, template) / self._limits[best]
        may_act = self._gate.admits(best, misfit, best == holding) and alignment.allows(seen, best)
        total = sum(odds)
        return Verdict(
            [odd / total for odd in odds], is_strong, may_act, alignment.doubt, alignment.notice
        )

    def _scores(self, seen: Floats, level: float, held: int | None) -> list[float]:
        """As plain numbers, which for so few are faster than an array."""
        products, contrasts = self._probes[self._alignment.turn].dot(seen).tolist()
        if held is not None:
            products[held] += _HELD_LOG_ODDS
            contrasts[held] += _HELD_CONTRAST
        return [
            product + bias if level >= least and contrast >= least_contrast else -math.inf
            for product, contrast, (bias, least, least_contrast) in zip(
                products, contrasts, self._terms, strict=True
            )
        ]


def _least_levels(levels: Floats, rest: int | None) -> list[float]:
    resting = math.inf if rest is None else float(levels[rest])
    return [
        resting + _LEAST_RISE * (level - resting) if level > resting else -math.inf
        for level in levels.tolist()
    ]
