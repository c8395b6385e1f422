"""The default thresholds on recorded gestures. They were chosen on these files."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from bioteleop_core.forehead.buttons import Buttons
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import Chunk
from bioteleop_core.recordings import open_recording

DATA = Path(os.environ.get("BIOTELEOP_DATA", Path(__file__).parents[4] / "shared/data"))


@pytest.mark.parametrize("person", ["s02", "s07"])
def test_raises_stop_and_confirm_while_blinks_do_neither(person):
    path = DATA / "frontal_gestures" / f"{person}.npz"
    if not path.exists():
        pytest.skip(f"the frontal gestures are not in {DATA}; set BIOTELEOP_DATA")
    recording = open_recording(path)
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    buttons = Buttons(recording.info, ButtonSettings(channel=recording.info.channels[0]))
    cued, found = Counter(event.label for event in recording.events), Counter()
    for event in recording.events:
        reports = buttons.push(Chunk(0, samples[event.onset :][: event.length], restart=True))
        found.update({(event.label, report.label) for report in reports})

    assert found["eyebrow", "stop"] == cued["eyebrow"]
    assert found["eyebrow", "eyebrow"] >= 0.8 * cued["eyebrow"]
    assert found["blink", "blink"] >= 0.8 * cued["blink"]
    assert not [key for key in found if key[0] in ("none", "blink") and key[1] != "blink"]
