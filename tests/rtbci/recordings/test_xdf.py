import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.timing.sample_clock import SampleClock
from rtbci.paradigm.events import SelectionEnd, SelectionStart
from rtbci.recordings.read import read_recording
from rtbci.streams.xdf_writer import XdfWriter
from tests.rtbci.recordings import made
from tests.rtbci.recordings.made import EEG_UV, FLASHES, RATE_HZ, WORDS, xdf_bytes

EVEN_S = 100 + np.arange(EEG_UV.shape[1]) / RATE_HZ
WHOLE = xdf_bytes(WORDS)
FIRST_OFFSET = made.xdf_chunk(4, 1, struct.pack("<dd", 100, 0))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("xdf") / "run.xdf"


def test_our_own_run_comes_back_exactly_as_it_was_written(tmp_path):
    stamps_s = EVEN_S - 100 + np.random.default_rng(0).normal(0, 0.003, len(EVEN_S))
    eeg_uv = (EEG_UV * 1e-4).astype(np.float32)
    events = (SelectionStart(0.5, 1, {"A": 0.25, "É": 0.75}, 0.9), *FLASHES, SelectionEnd(9.0, 2))
    writer = XdfWriter(tmp_path / "run.xdf", "amp", ["Cz", "Pz", "X"], ["EEG", "EEG", "misc"], 250)
    writer.add_eeg(eeg_uv, stamps_s)
    for event in events:
        writer.add_event(event)
    writer.add_annotation(1.0, "nontarget")
    writer.close()
    recording = read_recording(tmp_path)
    assert (recording.channels, recording.events) == (("Cz", "Pz"), events)
    np.testing.assert_array_equal(recording.eeg_uv, eeg_uv[:2])
    np.testing.assert_array_equal(recording.stamps_s, stamps_s)


@pytest.mark.parametrize("kind", ["Markers", "LSL_Marker_Strings", ""])
def test_markers_of_any_stream_type_land_on_the_clock_of_the_eeg(path, kind):
    path.write_bytes(xdf_bytes(WORDS, kind=kind, unit=("volts", 1e-6)))
    recording = read_recording(path)
    assert [f.onset_s - 100 for f in recording.flashes] == pytest.approx([w[0] for w in WORDS])
    np.testing.assert_allclose(recording.eeg_uv, EEG_UV, atol=1e-3)


def test_numeric_markers_are_read_by_the_settings(tmp_path):
    markers = [(flash.onset_s, code) for flash, code in zip(FLASHES, made.CODES, strict=True)]
    markers += [(flash.onset_s, 99) for flash in FLASHES if flash.is_target]
    (tmp_path / "a.xdf").write_bytes(xdf_bytes(markers))
    (tmp_path / "rtbci.toml").write_text("""grid = ['A 0 NA', 'É " F']\ntarget = 99""", "utf-8")
    assert made.facts(read_recording(tmp_path).flashes, 100) == made.facts(FLASHES)


def test_two_amplifiers_need_a_choice(tmp_path):
    second = made.xdf_header(3, "other", "EEG", 1, 250, "int8") + made.xdf_chunk(3, 3, b"\1\1\0\0")
    (tmp_path / "a.xdf").write_bytes(WHOLE + second)
    with pytest.raises(RtbciError, match=r"several EEG streams.*'amp'.*'other'"):
        read_recording(tmp_path)
    (tmp_path / "rtbci.toml").write_text("eeg_stream = 'amp'")
    assert read_recording(tmp_path).channels == made.CHANNELS


@given(st.integers(1, 20_000).filter(lambda lost: lost % 5266), st.sampled_from([0, 4096]))
def test_a_file_cut_short_keeps_its_whole_chunks(path, lost, zeros):
    """A power cut may also leave zeros after the last chunk that was written whole."""
    n_lost = -(-lost // 5266)
    path.write_bytes(WHOLE[: -n_lost * 5266] + bytes(zeros) if zeros else WHOLE[:-lost])
    with pytest.warns(RtbciWarning, match="cut short"):
        recording = read_recording(path)
    np.testing.assert_array_equal(recording.eeg_uv, EEG_UV[:, : 3000 - 250 * n_lost])


@given(st.integers(600, 2400), st.sampled_from([0.05, 0.3, 5.0, -2.0]), st.integers(0, 2**16))
def test_jitter_goes_and_a_gap_stays(at, gap_s, seed):
    true_s = 100 + np.arange(3000) / 250.02 + gap_s * (np.arange(3000) >= at)
    late_s = np.random.default_rng(seed).uniform(-0.008, 0.008, 300).repeat(10)
    errors_s = np.abs(SampleClock(250).push(true_s + late_s, last=True) - true_s)
    assert errors_s.mean() < np.abs(late_s).mean() / 2
    assert errors_s.max() < 0.012


def offsets(stream, pairs):
    return b"".join(made.xdf_chunk(4, stream, struct.pack("<dd", *pair)) for pair in pairs)


def onsets_s(recording):
    return [flash.onset_s - recording.times_s[0] for flash in recording.flashes]


@pytest.mark.parametrize("dated_s", [1.7e9, 0], ids=["by the sender", "by the recorder"])
def test_a_sender_whose_clock_is_unix_time_is_placed_by_its_offsets(path, dated_s):
    measured = offsets(1, [(dated_s + s, -1.7e9 + 1e-5 * (s % 3)) for s in range(100, 113, 2)])
    path.write_bytes(xdf_bytes(WORDS, EVEN_S + 1.7e9).replace(FIRST_OFFSET, measured))
    assert onsets_s(read_recording(path)) == pytest.approx([w[0] for w in WORDS], abs=1e-3)


def test_unix_stamps_beside_lsl_stamps_are_placed_aloud(path):
    path.write_bytes(xdf_bytes(WORDS, EVEN_S + 1.7e9))
    with pytest.warns(RtbciWarning, match="stamped with Unix time"):
        assert onsets_s(read_recording(path)) == pytest.approx([w[0] for w in WORDS], abs=1e-3)


def test_the_bad_last_clock_offset_of_a_dying_outlet_is_dropped(path):
    measured = offsets(1, [*((s, 1e-5 * (s % 3)) for s in range(100, 113, 2)), (7e5, -7e5)])
    footer = made.xdf_chunk(6, 1, b"<info><sample_count>2999</sample_count></info>")
    path.write_bytes(WHOLE.replace(FIRST_OFFSET, measured) + footer)
    recording = read_recording(path)
    assert onsets_s(recording) == pytest.approx([w[0] for w in WORDS], abs=1e-3)
    np.testing.assert_array_equal(recording.eeg_uv, EEG_UV[:, :-1])
