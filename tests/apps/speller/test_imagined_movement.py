"""From a cued calibration over LSL to a spoken word, by a simulated person's imagined movement."""

import json
import subprocess
import sys

import numpy as np
import pytest

from rtbci import load_model, save_model
from rtbci.decoding.learning.start import Start
from rtbci.streams.player import Player
from rtbci_apps.imagery.training import Training
from rtbci_apps.imagery.window import CueWindow
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.options import SittingOptions, by_settings
from rtbci_apps.speller.people.profile import add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.desktop import espeak, likeness
from tests.apps.speller.driver import operate
from tests.imagining import PERSON, STRONG, cued, imagery_model
from tests.rtbci.streams.foreign import unique


def flow_of(profile):
    own = by_settings(profile.settings, profile, None)
    return Flow(SittingOptions(start=Start(), countdown_s=0, seed=0, **own))


def is_cut_off(flow):
    is_named = "Imagined movement cannot work" in flow.windows.panel.notes.text()
    return is_named and flow.alarm.ringing == "signal"


def test_after_the_first_trials_the_bar_rises_with_the_movement():
    (eeg, trials), levels = cued(n_trials=40), {"move": [], "rest": []}
    training, window = Training(trials, eeg.channels, eeg.rate_hz), CueWindow("<b>a fist</b>", 40)
    for chunk in eeg.chunks(250):
        training.push_eeg(*chunk)
        window.show(training, None)
        if (
            (cue := training.cue)
            and training.elapsed_s - cue.onset_s > 3
            and window.bar.isVisible()
        ):
            levels[cue.name].append(window.bar.level)
            assert window.cue.text() == {"move": "Imagine <b>a fist</b>", "rest": "Rest"}[cue.name]
    window.widget.close()
    assert training.is_over and len(levels["move"]) == 24
    assert np.mean(levels["move"]) > 0.5 > -0.5 > np.mean(levels["rest"])


@pytest.mark.slow
def test_a_cued_calibration_puts_a_switch_into_the_profile():
    profile, name = add_profile(Settings(), "Ada"), unique()
    command = [sys.executable, "-m", "rtbci_apps", "imagine", "--person", "Ada", "--json"]
    with subprocess.Popen(
        [*command, "--stream", name, "--wait", "120"], stdout=subprocess.PIPE
    ) as run:
        try:
            with Player(cued().recording, 60, name) as player:
                assert player.wait_for_listener(120)
                list(player.play())
            result = json.loads(run.communicate(timeout=120)[0])
        finally:
            run.kill()
    assert result["trials"] == 60 and result["switch"]["usable"]
    assert load_model(profile.imagery_path).imagery.switch.movement == "move"


@pytest.mark.slow
def test_they_speak_a_word_and_a_lost_amplifier_sounds_the_alarm(room, tmp_path):
    preset, name = tmp_path / "two.toml", unique()
    preset.write_text('format = 1\nlike = "imagery"\nrows = ["<say:Water> <say:No>"]\n')
    profile = add_profile(Settings(preset=str(preset), switch="imagery", amplifier=name), "Ada")
    save_model(imagery_model(), profile.imagery_path)
    flow = flow_of(profile)

    def operator():
        participant = flow.windows.participant
        with SimulatedAmplifier(PERSON, unique(), name, imagery=STRONG) as amplifier:
            while participant.screen.text != "Water\n":
                yield (
                    lambda: (
                        "<say:Water>" in participant.screen.lit or "\n" in participant.screen.text
                    )
                )
                amplifier.imagine(4)
                yield lambda: not participant.screen.lit
            yield lambda: likeness(room.heard(), espeak("water")) > 0.8
        yield lambda: is_cut_off(flow)
        flow.windows.close()

    with room.loudspeaker():
        operate(flow.run, operator())


def test_without_its_calibration_the_carer_is_told():
    flow = flow_of(add_profile(Settings(preset="imagery"), "Ada"))

    def operator():
        yield lambda: is_cut_off(flow)
        assert "rtbci imagine" in flow.windows.panel.notes.text()
        flow.windows.close()

    operate(flow.run, operator())
