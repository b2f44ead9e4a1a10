"""What the windows do when things go less well: a weak calibration, a stranger, a refused line."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from rtbci.decoding.learning.start import Start
from rtbci.paradigm import keys
from rtbci.paradigm.preset import load_preset
from rtbci.recordings.read import read_recording
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.people.profile import Profile, add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.driver import SMALL, at, operate, press
from tests.people import PERSON, erp_model
from tests.rtbci.streams.foreign import unique

QUICK = SMALL.model_copy(update={"pattern": "adaptive", "confidence": 0.99})


@contextmanager
def sitting(profile, preset, model=None, **more):
    name, fixed = unique("amplifier"), {"countdown_s": 0, "seed": 0, "out": profile.runs}
    start = Start(model or profile.model())
    options = SittingOptions(
        preset, start, profile=profile, marker_stream=unique(), **fixed, **more
    )
    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier,
        LiveStreams(options, name) as streams,
    ):
        yield Flow(options, streams), amplifier.wait()


@pytest.mark.slow
def test_a_calibration_begins_with_a_practice_and_a_weak_one_offers_what_may_help():
    profile = add_profile(Settings(), "Ada")

    def operator():
        participant, panel = flow.windows.participant, flow.windows.panel
        amplifier.attend(None)
        press(flow, Qt.Key_Return)
        yield lambda: participant.screen.message.startswith("Practice")
        yield lambda: participant.screen.message == "It flashed 8 times. Now it counts."
        yield at(flow, "More letters needed")
        assert {"Try slower", "Try larger keys", "Phrases and settings"} <= set(panel.buttons)
        press(flow, Qt.Key_2)
        yield lambda: len(flow.runs) == 2 and participant.screen.message.startswith("Practice")
        assert (
            participant.screen.layout.symbols
            == load_preset("large").layout.without_word_slots().symbols
        )
        flow.windows.close()

    preset = SMALL.model_copy(update={"calibration_repetitions": 5})
    with sitting(profile, preset, practice=True) as (flow, amplifier):
        operate(flow.run, operator())
    assert len(read_recording(flow.runs[0].folder.recording_path).flashes) == 5 * 5 * 6
    assert Profile(profile.folder).settings.preset == "large"


@pytest.mark.slow
def test_a_line_that_could_not_be_typed_elsewhere_is_open_again(monkeypatch):
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    (profile := add_profile(Settings(), "Ada")).replace_model(erp_model())
    profile.text_path.write_text("BAD")

    def operator():
        participant = flow.windows.participant
        amplifier.attend(keys.SEND)
        yield lambda: participant.remark == "Not typed. The line is open again."
        amplifier.attend("E")
        yield lambda: participant.screen.text.endswith("E")
        flow.windows.close()

    preset = QUICK.model_copy(update={"rows": ("A B C", "D E <send>")})
    with sitting(profile, preset) as (flow, amplifier):
        operate(flow.run, operator())
    assert profile.text_path.read_text() == "BADE"


def test_the_panel_says_when_the_model_no_longer_reads_its_owner():
    (profile := add_profile(Settings(), "Ada")).replace_model(own := erp_model())
    template = replace(own.erp.template, filters=own.erp.template.filters[:, ::-1].copy())
    other = replace(own, erp=replace(own.erp, template=template))

    def operator():
        yield lambda: "does not look like Ada's EEG" in flow.windows.panel.notes.text()
        flow.windows.close()

    with sitting(profile, QUICK, other) as (flow, _):
        operate(flow.run, operator())
    assert np.array_equal(profile.model().erp.template.filters, own.erp.template.filters)
