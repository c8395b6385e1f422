"""Whether a model can read the signal, and finds it like the one that it learnt from."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from bioteleop_cli.doctor.electrodes import used_columns
from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding
from bioteleop_core.decoders import Decision, start_decoder
from bioteleop_core.errors import abridge
from bioteleop_core.experiment import Run
from bioteleop_core.forehead.buttons import Buttons
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import REST, Chunk, Gesture, GestureEvent, Quality, StreamInfo
from bioteleop_core.settings import Settings
from bioteleop_core.signal import level
from bioteleop_nodes.stages.source import require_fit

_USABLE_SHARE = 0.9
_ODD_RATIO, _WRONG_RATIO = 2.0, 5.0  # of the signal's size, to that in training
_RESTLESS_SHARE = 0.2
_CALIBRATE = "If all that is right, calibrate again."


def check_fit(
    run: Run, settings: Settings, info: StreamInfo, chunks: Sequence[Chunk]
) -> Iterator[Finding]:
    require_fit(run, info)
    name = run.model.decoder
    yield Finding("fit", OK, f"{name} finds the channels and the rate that it needs")
    if not chunks:
        return
    decoder = start_decoder(run.model, info, settings.values())
    decisions, qualities = list[Decision](), []
    for chunk in chunks:
        decisions += decoder.push(chunk)
        qualities.append(decoder.quality)
    yield _check_usable("usable", name, qualities)
    yield from _check_size(run, info, chunks)
    yield from _check_rest(name, decisions)


def check_buttons(
    settings: Settings, info: StreamInfo, chunks: Sequence[Chunk]
) -> Iterator[Finding]:
    assert isinstance(settings, ButtonSettings)
    buttons, qualities = Buttons(info, settings), []
    for chunk in chunks:
        buttons.push(chunk)
        qualities.append(buttons.quality)
    yield _check_usable("buttons", "the button detector", qualities)


def _check_usable(check: str, reader: str, qualities: Sequence[Quality]) -> Finding:
    """Of the second half, by when every window is full."""
    late = qualities[len(qualities) // 2 :]
    reasons = Counter(quality.reason for quality in late if not quality.usable)
    share = 1 - reasons.total() / len(late)
    text = f"{reader} could use the signal {math.floor(100 * share)}% of the time"
    if reasons:
        advice = f"The robot would halt for this. Mend the contact and any gaps. {_CALIBRATE}"
        text += f": {reasons.most_common(1)[0][0]}"
        return Finding(check, FAULT if share < _USABLE_SHARE else NOTE, text, advice)
    if ignored := sorted({*late[-1].flat, *late[-1].saturated, *late[-1].noisy}):
        return Finding(check, NOTE, f"{text}, without {abridge(ignored)}", "Check their contact.")
    return Finding(check, OK, text)


def _check_size(run: Run, info: StreamInfo, chunks: Sequence[Chunk]) -> Iterator[Finding]:
    model = run.model
    if not model.channels:
        return
    if not (trained := float(model.training.get(level.KEY, 0))) > 0:
        text = f"the model for {model.decoder} does not say how large its signal was"
        yield Finding("likeness", NOTE, text, "Train it again to have that compared.")
        return
    ratio = level.quiet_level(chunks, used_columns(info, model.channels), info.rate_hz) / trained
    text = f"at rest the signal is {ratio:.2g} times as large as when {model.decoder} was trained"
    if 1 / _ODD_RATIO <= ratio <= _ODD_RATIO:
        yield Finding("likeness", OK, text)
    else:
        is_wrong = not 1 / _WRONG_RATIO <= ratio <= _WRONG_RATIO
        advice = f"Check the unit, the gain, the contact and whose model it is. {_CALIBRATE}"
        yield Finding("likeness", FAULT if is_wrong else NOTE, text, advice)


def _check_rest(decoder: str, decisions: Sequence[Decision]) -> Iterator[Finding]:
    """Only a note, since no one can tell whether the person really rested."""
    gestures = [each for each in decisions if isinstance(each, Gesture)]
    read = Counter(gesture.label for gesture in gestures if gesture.label != REST)
    are_events = any(isinstance(gesture, GestureEvent) for gesture in gestures)
    if read and (are_events or read.total() > _RESTLESS_SHARE * len(gestures)):
        text = f"{decoder} read {abridge(read)}, which can move the robot"
        yield Finding("rest", NOTE, text, "If the person was at rest, calibrate again.")
