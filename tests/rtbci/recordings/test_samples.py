"""Files as real programs wrote them, against their published answers."""

import json

import pytest

from rtbci.errors import RtbciError
from rtbci.recordings.read import read_recording

REFUSED = {
    "LICENSE": "not a recording",
    "chtypes_edf.edf": '"starts turning head"',
    "test_bdf_stim_channel.bdf": r"Status: 1 \(7x\)",
    "clock_resets.xdf": r'MyMarkerStream: "test-1-2-3" \(39x\)',
    "empty_streams.xdf": "no EEG stream with samples",
    "minimal.xdf": "sampled at 10 Hz",
}


@pytest.fixture(scope="module")
def samples(shared):
    return shared / "data" / "formats"


def test_every_sample_loads_or_is_refused_with_its_cause(samples):
    paths = sorted(samples.glob("*/*"))
    assert len(paths) > len(REFUSED)
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(RtbciError, match=REFUSED[path.name]):
                read_recording(path)
        else:
            assert {flash.is_target for flash in read_recording(path).flashes} == {True, False}


def test_bci2000_states_give_the_text_that_was_copied(samples):
    recording = read_recording(samples / "bci2000" / "eeg3_1.dat")
    assert "".join({f.selection: f.target for f in recording.flashes}.values()) == "T3OF"
    assert " ".join(recording.channels) == "Fz Cz P3 Pz P4 PO7 Oz PO8"


def test_openvibe_labels_agree_with_its_rows_and_columns(samples, tmp_path):
    rows = ["".join(chr(0x100 + 7 * row + column) for column in range(7)) for row in range(7)]
    (tmp_path / "grid.toml").write_text(f"grid = {rows}", encoding="utf-8")
    gdf = samples / "openvibe" / "data_sample_8ch.gdf"
    flashes = read_recording(gdf, tmp_path / "grid.toml").flashes
    assert (len(flashes), flashes[-1].selection) == (700, 5)
    assert all(flash.is_target == (flash.target in flash.symbols) for flash in flashes)
    assert {symbol for flash in flashes for symbol in flash.symbols} == set("".join(rows))


def test_a_labrecorder_file_with_clock_resets_ends_up_on_one_clock(samples, tmp_path):
    (tmp_path / "codes.toml").write_text("target = 'xxx'\nnontarget = 'blah'")
    recording = read_recording(samples / "xdf" / "clock_resets.xdf", tmp_path / "codes.toml")
    onsets_s = [flash.onset_s for flash in recording.flashes]
    assert len(onsets_s) == 58
    assert all(abs(recording.times_s - onset_s).min() < 0.05 for onset_s in onsets_s)


@pytest.mark.slow
def test_calibrated_on_one_bci2000_run_the_other_spells_its_text(samples, tmp_path, rtbci_cli):
    model = tmp_path / "model.rtbci"
    rtbci_cli("calibrate", samples / "bci2000" / "eeg3_1.dat", "-o", model, check=True)
    replayed = rtbci_cli("replay", samples / "bci2000" / "eeg3_2.dat", "--model", model, "--json")
    assert json.loads(replayed.stdout)["text"] == "6MK?"


@pytest.mark.parametrize(("files", "least_auc"), [("openvibe/*.gdf", 0.95), ("muse/*.csv", 0.65)])
def test_other_programs_files_calibrate(samples, tmp_path, rtbci_cli, files, least_auc):
    paths = sorted(samples.glob(files))
    done = rtbci_cli("calibrate", *paths, "-o", tmp_path / "model.rtbci", "--json")
    assert json.loads(done.stdout)["auc"] >= least_auc
