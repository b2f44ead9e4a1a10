from dataclasses import fields, replace
from typing import get_args

import mne
import numpy as np
import pytest

import rtbci
from rtbci.paradigm.events import Event
from rtbci.recordings.events_table import write_events
from rtbci_calibration import calibrate
from tests.rtbci.recordings.made import CHANNELS, EEG_UV, FLASHES, RATE_HZ, facts, write_with_mne

RUN = rtbci.Recording(EEG_UV, RATE_HZ, CHANNELS, FLASHES)


def test_a_recording_comes_back_from_a_raw_and_its_file(tmp_path):
    start = rtbci.SelectionStart(0.5, 1, {"A": 0.25, "É": 0.75}, 0.9, (("A", "É"),), ("A",), "HI")
    events = (start, *FLASHES, rtbci.SelectionEnd(9.0, 2, cancelled=True))
    raw = rtbci.Recording(EEG_UV, RATE_HZ, CHANNELS, events).to_raw()
    assert mne.events_from_annotations(raw, {"target": 1}, verbose="error")[0].shape == (8, 3)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for back in map(rtbci.read_recording, (raw, tmp_path / "a_raw.fif")):
        assert facts(back.flashes) == facts(FLASHES)
        assert (back.events[0], back.events[-1]) == (events[0], events[-1])
        np.testing.assert_allclose(back.eeg_uv, EEG_UV, atol=1e-4)
    np.testing.assert_allclose(raw.get_data(), EEG_UV * 1e-6)  # reading left it as it was


def test_every_field_of_every_event_comes_back_from_mne(tmp_path):
    shown = {"A": 0.25, "É": 0.75}, 0.987654321012, (("A", "É"),), ("A",), "HI", ("<undo>",)
    events = (
        rtbci.SelectionStart(0.5, 2, *shown, True, 0.93, False, True),
        rtbci.Flash(1.0, 2, ("A",), True, "A", 0.1, 3),
        rtbci.SelectionEnd(2.0, 2, cancelled=True),
        rtbci.Press(3.0, 2, ("<backspace>",)),
    )
    assert set(map(type, events)) == set(get_args(Event))
    assert all(getattr(one, f.name) != f.default for one in events for f in fields(one))
    raw = rtbci.Recording(EEG_UV, RATE_HZ, CHANNELS, events).to_raw()
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for back in map(rtbci.read_recording, (raw, tmp_path / "a_raw.fif")):
        start, flash, *others = back.events
        assert (start, replace(flash, duration_s=0.1), *others) == events


def test_a_gap_stays_a_gap_in_mne():
    stamps_s = np.arange(3000) / RATE_HZ + 0.2 * (np.arange(3000) >= 500)
    gapped = rtbci.Recording(EEG_UV, RATE_HZ, CHANNELS, FLASHES, stamps_s=stamps_s)
    np.testing.assert_allclose(rtbci.read_recording(gapped.to_raw()).times_s, stamps_s)
    assert len(gapped.to_epochs(0, 0.8)) == len(FLASHES) - 5


def test_a_cropped_raw_finds_its_flashes_in_the_table_beside_its_file(tmp_path):
    path = write_with_mne(tmp_path / "a_eeg.vhdr")
    write_events(tmp_path / "a_events.tsv", FLASHES)
    raw = mne.io.read_raw(path, verbose="error").crop(4.0)
    assert facts(rtbci.read_recording(raw).flashes, -4.0) == facts(FLASHES[10:])


def test_overlapping_epochs_give_back_the_eeg_whatever_their_baseline(tmp_path):
    epochs = RUN.to_epochs().apply_baseline((None, 0), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for back in map(rtbci.read_recording, (epochs, tmp_path / "a-epo.fif")):
        assert facts(back.flashes, -1.0) == facts(FLASHES)
        np.testing.assert_allclose(
            np.diff(back.eeg_uv[:, :700]), np.diff(EEG_UV[:, 200:900]), atol=1e-3
        )


def test_what_is_no_recording_is_refused_by_name():
    with pytest.raises(rtbci.RtbciError, match="ndarray objects"):
        rtbci.read_recording(EEG_UV)
    with pytest.raises(rtbci.RtbciError, match="leaves out the response"):
        rtbci.read_recording(RUN.to_epochs(-0.2, 0.3))
    with pytest.raises(rtbci.RtbciError, match="Did you mean 'target'"):
        rtbci.read_recording(RUN.to_raw(), {"targets": 2})


@pytest.fixture(scope="module")
def person(shared):
    folder = shared / "data/speller/sub-guger08"
    return [rtbci.read_recording(next(folder.glob(f"*{task}*.vhdr"))) for task in ("calib", "test")]


def scores(model, run):
    session = rtbci.Session(model, run.channels, run.rate_hz, adapt=False)
    return [one.score for one in rtbci.replay(run, session) if isinstance(one, rtbci.Scored)]


def as_a_lab_has_them(run):
    """Filtered, detrended and decimated, with codes of their own and no metadata."""
    raw = run.to_raw().filter(0.5, 16, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"nontarget": 7, "target": 9}, verbose="error")
    return mne.Epochs(raw, events, None, -0.1, 0.7, detrend=1, decim=5, verbose="error")


@pytest.mark.parametrize(
    ("convert", "least_r"),
    [(rtbci.Recording.to_raw, 0.9999), (rtbci.Recording.to_epochs, 0.98), (as_a_lab_has_them, 0.8)],
)
def test_mnes_objects_calibrate_as_the_file_does(person, convert, least_r):
    calibration, test = person
    model = calibrate(convert(calibration), settings={"target": 9, "nontarget": 7})
    assert model.held_out["flashes"] == 900
    assert np.corrcoef(scores(model, test), scores(calibrate(calibration), test))[0, 1] > least_r


def test_channels_marked_bad_are_left_out_of_a_calibration(person):
    raw = person[0].to_raw()
    raw.info["bads"] = ["Cz"]
    with pytest.warns(rtbci.RtbciWarning, match="Cz"):
        assert set(raw.ch_names) - set(calibrate(raw).channels) == {"Cz"}
