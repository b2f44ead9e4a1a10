"""BciPy's, BrainFlow's and MATLAB's files, laid out as their makers document them."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from rtbci import RtbciError, RtbciWarning, read_recording
from tests.rtbci.intake.presenter import spelled, told
from tests.rtbci.recordings import made

MATRIX = [tuple(row) for row in ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")]
SHOWN = spelled("HAS", repetitions=3, interval_s=0.25, grid=MATRIX)


def eeg(n_channels, rate_hz):
    n_samples = round((SHOWN[-1].onset_s + 2) * rate_hz)
    return np.random.default_rng(0).normal(0, 20, (n_samples, n_channels)).round(3)


def state(value, rate_hz):
    values = np.zeros(len(eeg(1, rate_hz)))
    for one in SHOWN:
        values[round(one.onset_s * rate_hz) :][:20] = value(one)
    return values


def codes(rate_hz):
    return state(lambda one: one.code, rate_hz)


def targets(rate_hz):
    return state(lambda one: one.is_target, rate_hz)


def from_mat(tmp_path, content, settings=None):
    savemat(tmp_path / "a.mat", content)
    return read_recording(tmp_path / "a.mat", settings)


def competition(n_channels):
    columns_first = state(lambda one: (one.code + 5) % 12 + 1, 240)
    states = {
        "Flashing": codes(240) > 0,
        "StimulusCode": columns_first,
        "StimulusType": targets(240),
    }
    return {"signal": eeg(n_channels, 240), "samplenr": np.arange(len(columns_first)), **states}


def test_the_competitions_files_spell_their_letters(tmp_path):
    second = from_mat(tmp_path, competition(64))
    assert told(second.flashes) == told(SHOWN) and second.channels[10] == "Cz"
    starts = [round(240 * one.onset_s) for one in SHOWN[::36]]
    pages = {
        name.title() if name == "signal" else name: np.array([values[n : n + 2400] for n in starts])
        for name, values in competition(64).items()
    }
    third = from_mat(tmp_path, pages)
    assert [one[1:] for one in told(third.flashes)] == [one[1:] for one in told(SHOWN)]


def test_a_matlab_file_without_a_rate_or_a_signal_says_what_it_needs(tmp_path):
    with pytest.raises(RtbciError, match="rate_hz = "):
        from_mat(tmp_path, competition(8))
    assert made.labels(from_mat(tmp_path, competition(8), {"rate_hz": 240}).flashes) == made.labels(
        SHOWN
    )
    with pytest.raises(RtbciError, match=r"but features\. To convert"):
        from_mat(tmp_path, {"features": np.ones((20, 8))})


def test_bncis_structs_and_gtecs_matrices_are_read(tmp_path):
    names = np.array(["Fz", "Cz", "Pz"], dtype=object)
    run = {
        "X": eeg(3, 256),
        "y": (codes(256) > 0) + targets(256),
        "y_stim": codes(256),
        "channels": names,
    }
    rows = np.vstack([np.arange(len(codes(256))) / 256, eeg(8, 256).T, codes(256), targets(256)])
    trig = state(lambda one: 1 if one.is_target else -1, 256)
    for content, n_runs, channel in [
        ({"data": run}, 1, "Fz"),
        ({"data": [run, run]}, 2, "Fz"),
        ({"s1": {"train": rows, "test": rows}}, 2, "Fz"),
        ({"y": eeg(8, 256), "trig": trig, "fs": 256}, 1, "EEG1"),
    ]:
        read = from_mat(tmp_path, content)
        assert made.labels(read.flashes[:108]) == made.labels(SHOWN)
        assert (read.flashes[-1].selection, read.channels[0]) == (3 * n_runs, channel)
        np.testing.assert_allclose(read.eeg_uv[0, :9], eeg(len(read.channels), 256)[:9, 0])
    chosen = from_mat(
        tmp_path, {"s1": {"train": rows, "test": rows}}, {"eeg_stream": "test", "grid": MATRIX}
    )
    assert told(chosen.flashes) == told(SHOWN)


@pytest.mark.parametrize("n_others", [13, 2])
@pytest.mark.filterwarnings("ignore::rtbci.RtbciWarning")
def test_brainflows_file_needs_no_header(tmp_path, n_others):
    n = np.arange(len(codes(200)))
    marks = state(lambda one: 1 + one.is_target, 200)
    table = np.c_[n % 256, eeg(8, 200) + 9000, np.zeros((len(n), n_others)), 1.7e9 + n / 200, marks]
    np.savetxt(tmp_path / "BrainFlow-RAW.csv", table, "%.6f", "\t")
    read = read_recording(tmp_path / "BrainFlow-RAW.csv", {"target": 2, "nontarget": 1})
    assert (read.rate_hz, len(read.channels)) == (200, 8)
    assert made.labels(read.flashes) == made.labels(SHOWN)


def test_a_bcipy_session_is_read_from_its_folder(tmp_path):
    rows = [f"{n + 1},{a},{b},0.0,{5000 + n / 300}" for n, (a, b) in enumerate(eeg(2, 300))]
    header = ["daq_type,DSI-24", "sample_rate,300.0", "timestamp,Cz,Pz,TRG,lsl_timestamp"]
    (tmp_path / "raw_data.csv").write_text("\n".join(header + rows))
    lines = ["starting_offset offset -40.0", "starting_offset_EYETRACKER offset -7.0"]
    for n, one in enumerate(SHOWN):
        lines += [f"+ fixation {39.9 + one.onset_s}"] * (n % 12 == 0)
        lines.append(
            f"{'<ABCDEFGHIJKL'[one.code]} {'non' * (not one.is_target)}target {40 + one.onset_s}"
        )
    (tmp_path / "triggers.txt").write_text("\n".join(lines))
    series = {str(n): dict.fromkeys("012", "inquiry") for n in (1, 2, 3)}
    (tmp_path / "session.json").write_text(json.dumps({"series": series}))
    read = read_recording(tmp_path)
    assert (read.channels, read.rate_hz) == (("Cz", "Pz"), 300)
    assert told(read.flashes) == told(
        one._replace(symbols="<ABCDEFGHIJKL"[one.code]) for one in SHOWN
    )


def test_another_format_is_told_how_to_convert(tmp_path):
    (tmp_path / "a.cnt").write_text("x")
    with pytest.raises(RtbciError, match=r"read_raw\('a.cnt'\).save\('a_raw.fif'\)"):
        read_recording(tmp_path / "a.cnt")


def test_a_false_rate_names_the_setting_that_cures_it(tmp_path):
    (path := tmp_path / "a.xdf").write_bytes(
        made.xdf_bytes(made.WORDS).replace(b">250.0<", b">200.0<")
    )
    with pytest.warns(RtbciWarning, match="rate_hz = 250"):
        read_recording(path)
