"""BrainFlow's synthetic and playback boards; no other is ever opened."""

import json
import sys

import numpy as np
import pytest
from scipy.signal import resample_poly

from rtbci import RtbciError, read_recording, save_model
from rtbci.streams import headsets
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.headsets import Headset, HeadsetStream
from rtbci.streams.network import local_clock
from rtbci_calibration import calibrate
from tests.rtbci.streams.foreign import pull_samples

pytest.importorskip("brainflow")


def test_the_synthetic_board_comes_as_named_eeg_on_the_local_clock():
    with HeadsetStream(Headset("synthetic")) as board, EegInlet(board.source_id).wait(60) as eeg:
        _, times_s = pull_samples(eeg, 250)
    assert (eeg.channels[:3], eeg.kinds.count("EEG"), eeg.rate_hz) == (("Fz", "C3", "Cz"), 16, 250)
    assert np.median(np.diff(times_s)) == pytest.approx(0.004, rel=0.1)
    assert times_s[-1] == pytest.approx(local_clock(), abs=10)


@pytest.mark.parametrize(
    ("name", "said"), [("nonesuch", "Choose from .*cyton"), ("playback", "playback:cyton --port")]
)
def test_a_board_that_is_misnamed_is_told_how_to_be_named(name, said):
    with pytest.raises(RtbciError, match=said):
        HeadsetStream(Headset(name))


def test_a_cytons_analogue_inputs_are_switched_on(monkeypatch):
    """The synthetic board stands in for it, under its name."""
    asked = []
    monkeypatch.setattr(headsets, "_board_id", lambda *_: -1)
    monkeypatch.setattr(
        headsets._load().BoardShim, "config_board", lambda _, text: asked.append(text)
    )
    with HeadsetStream(Headset("cyton")) as headset, EegInlet(headset.source_id).wait(60) as eeg:
        pull_samples(eeg, 200)
    assert asked == ["/2"] and "Package" in eeg.channels


def test_another_boards_file_is_not_played(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.zeros((9, 7)), delimiter="\t")
    with pytest.raises(RtbciError, match="24 numbers a line"):
        HeadsetStream(Headset("playback:cyton", str(tmp_path / "a.csv")))


def test_without_brainflow_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(RtbciError, match=r"rtbci\[headsets\]"):
        HeadsetStream(Headset("synthetic"))


def write_as_a_cyton(run, n_letters, n_flashes, path):
    """The start of each selection, with codes in the marker row. Gives settings."""
    lit = sorted({flash.symbols for flash in run.flashes})
    rows = np.zeros((24, round(run.times_s[-1] * 250)))
    rows[1:9] = resample_poly(run.eeg_uv, 250, 256, axis=1)[:, : rows.shape[1]]
    parts = []
    for selection in range(1, n_letters + 1):
        flashes = [flash for flash in run.flashes if flash.selection == selection][:n_flashes]
        starts = [round(flash.onset_s * 250) for flash in flashes]
        rows[23, starts] = [1 + lit.index(one.symbols) for one in flashes]
        parts.append(rows[:, starts[0] - 300 : starts[-1] + 300])
    rows = np.hstack(parts)
    rows[22] = 1.7e9 + np.arange(rows.shape[1]) / 250
    np.savetxt(path, rows.T, "%.6f", delimiter="\t")
    return "[symbols]\n" + "".join(f'{n} = "{" ".join(s)}"\n' for n, s in enumerate(lit, 1))


@pytest.mark.slow
def test_real_eeg_played_back_spells_its_word_and_the_run_replays(shared, tmp_path, rtbci_cli):
    person = shared / "data/speller/sub-guger08"
    calibration, run = (next(person.glob(f"*task-{task}*.vhdr")) for task in ("calib", "test"))
    run, model = read_recording(run), tmp_path / "model.rtbci"
    save_model(calibrate([calibration]), model)
    (tmp_path / "codes.toml").write_text(write_as_a_cyton(run, 5, 48, tmp_path / "cyton.csv"))
    board = "--board=playback:cyton", "--port=cyton.csv", f"--channels={','.join(run.channels)}"
    markers = "--settings=codes.toml", "--markers=Marker"
    common = "--model", model, "--json"
    done = rtbci_cli(
        "listen", *board, *markers, *common, "--out=runs", "--end-after=1", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    live = json.loads(done.stdout)
    assert live["text"] == "WATER", done.stderr
    again = json.loads(rtbci_cli("replay", tmp_path / live["folder"], *common).stdout)
    assert again["scores"] == live["scores"]
