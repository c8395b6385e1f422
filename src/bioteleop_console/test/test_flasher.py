import math
from dataclasses import replace

import pytest

from bioteleop_console.flasher import Flasher
from bioteleop_core.errors import InputError
from bioteleop_core.messages import FLASH, Marker, PanelState

PANEL = PanelState(0.0, "wheelchair", ("move", "stop"), ("Move", "Stop"), (), 0.1, True)


@pytest.fixture
def flasher():
    flasher = Flasher()
    flasher.claim("one", 10.0)
    return flasher


def test_only_one_page_flashes_until_it_gives_up_or_is_gone(flasher):
    flasher.claim("two", 10.5)
    assert (flasher.page(10.5), flasher.release("two")) == ("one", False)
    assert flasher.marker("two", "move", 10.5, PANEL, 10.5) is None
    flasher.claim("two", 11.5)
    assert flasher.marker("one", "move", 11.5, PANEL, 11.5) is None
    assert (flasher.page(11.5), flasher.release("two"), flasher.page(11.5)) == ("two", True, "")


def test_a_flash_keeps_its_own_time_unless_it_is_stale_repeated_or_unwanted(flasher):
    assert flasher.marker("one", "move", 9.0, PANEL, 10.1) is None
    assert flasher.marker("one", "init", 10.0, PANEL, 10.1) is None
    assert flasher.marker("one", "move", 10.0, replace(PANEL, page_flashes=False), 10.1) is None
    drawn = Marker(10.0, FLASH, 0.1, stimulus="move")
    assert flasher.marker("one", "move", 10.0, PANEL, 10.1) == drawn
    assert flasher.marker("one", "stop", 10.0, PANEL, 10.1) is None


@pytest.mark.parametrize("at_s", [None, "10", [10], math.nan, math.inf, -1, 10.2, 10**400])
def test_an_impossible_time_is_refused(flasher, at_s):
    with pytest.raises(InputError, match="a flash"):
        flasher.marker("one", "move", at_s, PANEL, 10.0)


def test_a_page_that_talks_but_does_not_draw_loses_the_interlock(flasher):
    assert flasher.vouches_for("one", PANEL, 10.3)
    assert not flasher.vouches_for("one", PANEL, 11.0)
    flasher.marker("one", "move", 11.0, PANEL, 11.0)
    assert flasher.vouches_for("one", PANEL, 11.1)
    assert flasher.vouches_for("one", replace(PANEL, flash_interval_s=0), 20.0)
