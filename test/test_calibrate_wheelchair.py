"""`bioteleop calibrate wheelchair_jaco`, with the synthetic user on simulated time."""

import pytest

from bioteleop_cli.main import main
from bioteleop_core.profile import open_profile
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.synthetic_forehead import Habits
from bioteleop_sim.user.virtual_user import VirtualUser

pytestmark = pytest.mark.wheelchair


@pytest.fixture
def calibrate(tmp_path):
    command = f"calibrate wheelchair_jaco --fast --profile {tmp_path}/ada"
    return lambda arguments="": main(f"{command} {arguments}".split())


def test_one_who_cannot_imagine_gets_buttons_until_a_later_calibration(calibrate, tmp_path, capsys):
    def planned():
        request = Request("wheelchair_jaco", profile=str(tmp_path / "ada"), out=f"{tmp_path}/run")
        return make_plan(request).settings

    assert calibrate("--set imagery_strength=0 person=2") == 0
    assert "You cannot steer by imagery" in capsys.readouterr().out
    assert planned()["arbiter"].steering == "buttons"
    assert planned()["buttons"].blink_delay_s == pytest.approx(Habits.of(2).delay_s, abs=0.035)

    assert calibrate("--set flash_slowdown=2 short_repetitions=5 button_repetitions=1") == 0
    told = capsys.readouterr().out
    assert all(text in told for text in ("takes 28 to beat", "Feedback run", "Next: bioteleop run"))
    assert (planned()["arbiter"].steering, planned()["arbiter"].flash_slowdown) == ("imagery", 2)
    trials = {f.name: len(list(f.glob("trial-*"))) for f in (tmp_path / "ada").glob("00*")}
    assert trials == {
        "001-full": 40,
        "002-buttons": 18,
        "003-full": 40,
        "004-matching": 10,
        "005-buttons": 9,
    }


def test_a_terminal_does_not_flash_at_a_real_person(calibrate, tmp_path, capsys, monkeypatch):
    blind = property(lambda user: (), lambda user, watches: None)  # as an amplifier is
    monkeypatch.setattr(VirtualUser, "watches", blind)
    assert calibrate("--set repetitions=5 short_repetitions=5") == 0
    assert "--buttons --console" in capsys.readouterr().out
    assert calibrate("--buttons") == 2
    assert "--buttons --console" in capsys.readouterr().err
    assert not any(name.startswith("buttons.") for name in open_profile(tmp_path / "ada").settings)
