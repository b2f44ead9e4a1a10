import json
import os

import pytest

from rtbci.decoding.model import save_model
from tests.people import erp_model
from tests.rtbci.streams.foreign import unique


@pytest.mark.slow
def test_without_a_display_the_demo_spells_in_the_terminal_through_the_linkage(rtbci_cli):
    screenless = {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"}
    env = {name: value for name, value in os.environ.items() if name not in screenless}
    done = rtbci_cli("demo", "--text", "q 7", "--seed", 3, "--json", env=env)
    result = json.loads(done.stdout)
    assert (result["target"], result["text"], result["decoder"]) == ("Q 7", "Q 7", "linked")
    assert "simulated" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo", "--text", "a#"], "no key for '#'"),
        (["spell", "--copy", "a b"], "no key for ' '"),
        (["spell", "--person", "Ada", "--language", "ar"], "right to left"),
        (["spell", "--model", "absent.rtbci"], "absent.rtbci"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(rtbci_cli, arguments, message):
    done = rtbci_cli(*arguments)
    assert done.returncode == 1
    assert message in done.stderr


@pytest.mark.slow
def test_spell_without_its_stream_says_where_it_looked(rtbci_cli, tmp_path):
    save_model(erp_model(), tmp_path / "m.rtbci")
    done = rtbci_cli("spell", "--model", "m.rtbci", "--stream", unique("absent"), cwd=tmp_path)
    assert done.returncode == 1
    assert "--network" in done.stderr
    assert not (tmp_path / "runs").exists()
