"""A flash's facts in several channels or streams, live."""

import time

import numpy as np
import pytest

from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import lsl
from tests.rtbci.intake.presenter import GRID, spelled, told
from tests.rtbci.streams.foreign import pull_events, unique, until

SHOWN = spelled("FL")


def outlet(name, n_channels=1):
    return lsl().StreamOutlet(lsl().StreamInfo(name, "Markers", n_channels, 0, "double64", name))


@pytest.mark.parametrize("n_streams", [1, 2])
def test_a_code_and_its_label_come_in_two_channels_or_two_streams(n_streams):
    names = [unique() for _ in range(n_streams)]
    label = "ch3/1" if n_streams == 1 else f"{names[1]}/1"
    outlets = [outlet(each, 3 if n_streams == 1 else 1) for each in names]
    with MarkerInlet(settings=RecordingSettings(markers=names, grid=GRID, target=label)) as inlet:
        until(lambda: all(one.have_consumers() for one in outlets))
        for one in SHOWN:
            rows = (
                [[1.7e9, one.code, one.is_target]]
                if n_streams == 1
                else [[one.code], [one.is_target]]
            )
            for stream, row in zip(outlets, rows, strict=True):
                stream.push_sample(row, one.onset_s)
            time.sleep(0.03)
        flashes = pull_events(inlet, len(SHOWN))
    assert told(flashes) == told(SHOWN)


def test_bci2000s_states_come_in_the_eegs_channels():
    settings = RecordingSettings(grid=GRID, markers=["StimulusCode", "StimulusType"])
    with MarkerInlet(settings=settings) as inlet:
        for part in np.array_split(np.arange(len(SHOWN)), 20):
            shown = [SHOWN[n] for n in part]
            channels = {
                "StimulusCode": [Marker(one.onset_s, str(one.code)) for one in shown],
                "StimulusType": [Marker(one.onset_s, "1") for one in shown if one.is_target],
            }
            inlet.offer(channels, 0.0)
        inlet.finish()
        assert told(inlet.pull()) == told(SHOWN)
