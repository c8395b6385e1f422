"""One figure for the size of a signal at its quietest, to compare a sitting with the training."""

from collections.abc import Iterable, Sequence

import numpy as np

from bioteleop_core.messages import Chunk

KEY = "quiet_level"  # in a model's `training`

_BLOCK_S, _SHORTEST_BLOCK = 0.25, 20
_QUIET_PERCENT = 10  # any calibration rests for more of its time than this
_LONGEST_S = 30.0


def quiet_level(chunks: Iterable[Chunk], columns: Sequence[int], rate_hz: float) -> float:
    """The median channel's RMS step from sample to sample, which no offset or drift enters.

    It is 0 if it cannot be told.
    """
    pieces, wanted = [], round(_LONGEST_S * rate_hz)
    for chunk in chunks:
        pieces.append(chunk.samples[:wanted, list(columns)])
        if (wanted := wanted - len(chunk.samples)) <= 0:
            break
    length = max(round(_BLOCK_S * rate_hz), _SHORTEST_BLOCK)
    if not columns or not (blocks := (sum(map(len, pieces)) - 1) // length) > 0:
        return 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(np.concatenate(pieces), axis=0)[: blocks * length]
        levels = np.sqrt(np.mean(steps.reshape(blocks, length, -1) ** 2, axis=1))
    medians = np.median(np.nan_to_num(levels, posinf=0), axis=1)
    return float(np.percentile(medians[medians > 0], _QUIET_PERCENT)) if medians.any() else 0.0
