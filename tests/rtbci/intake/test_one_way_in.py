"""A source as a file, and chunk by chunk as a stream."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtbci import Recording, Scored, Session, read_recording, replay
from rtbci.files.toml import load_toml
from rtbci.intake.channels.montage import read_montage
from rtbci.intake.eeg_intake import EegIntake
from rtbci.intake.markers.conventions import interpret
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.sources import MarkerSources
from rtbci.intake.markers.stream_samples import MarkerSamples
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings
from rtbci.signal.epochs import HISTORY_S
from tests.people import copied, erp_model
from tests.rtbci.recordings.made import GRID_6X6, coded, xdf_chunk, xdf_header


def xdf_stream(number, name, kind, rate_hz, labels, values, stamps_s):
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    desc = f"<channels>{channels}</channels>"
    rows = np.zeros(len(stamps_s), [("n", "u1"), ("at", "<f8"), ("values", "<f4", (len(labels),))])
    rows["n"], rows["at"], rows["values"] = 8, stamps_s, values
    header = xdf_header(number, name, kind, len(labels), rate_hz, "float32", desc)
    return header + xdf_chunk(3, number, struct.pack("<BI", 4, len(rows)) + rows.tobytes())


def scores(recording, chunk=256):
    outcomes = replay(recording, Session(erp_model(), recording.channels, recording.rate_hz), chunk)
    return [one.score for one in outcomes if isinstance(one, Scored)]


@pytest.mark.filterwarnings("ignore::rtbci.RtbciWarning")
@settings(max_examples=8)
@given(
    carrier=st.sampled_from(["TRG", "", "stream"]),
    rest=st.sampled_from([0, -8192000, 0xFF00]),
    burst=st.sampled_from([1, 120]),
    unit=st.sampled_from([1, 1e-6]),
    cuts=st.lists(st.floats(0, 1), max_size=60),
)
@pytest.mark.slow
def test_a_file_and_a_stream_give_the_same_flashes_and_scores(
    tmp_path_factory, carrier, rest, burst, unit, cuts
):
    run, folder = copied("CAT", 1), tmp_path_factory.mktemp("source")
    markers = coded(run.flashes)
    n = np.arange(len(run.times_s))
    stamps_s = (n // burst * burst + burst - 1) / run.rate_hz + n % burst * 1e-6
    trigger = np.full(len(n), rest)
    for onset_s, code in markers if carrier != "stream" else ():
        trigger[round(onset_s * run.rate_hz) :][:3] += code
    labels = [*run.channels, carrier.replace("stream", "Status")]
    values = np.c_[run.eeg_uv.T * unit, trigger].astype(np.float32)
    onsets_s, codes = np.array(markers).T
    content = b"XDF:" + xdf_stream(1, "amp", "Data", run.rate_hz, labels, values, stamps_s)
    if carrier == "stream":
        content += xdf_stream(2, "codes", "Markers", 0, ["code"], codes[:, None], onsets_s)
    (folder / "run.xdf").write_bytes(content)
    (folder / "rtbci.toml").write_text(GRID_6X6)
    from_file = read_recording(folder)

    given = load_toml(folder / "rtbci.toml", RecordingSettings)
    intake = EegIntake(read_montage("amp", labels, (), given), [""] * 9, run.rate_hz, given)
    parts = np.split(n, sorted(int(cut * len(n)) for cut in cuts))
    chunks = [intake.push(values[p], stamps_s[p], last=p is parts[-1]) for p in parts]
    heard = [marker for chunk in chunks for found in chunk.markers.values() for marker in found]
    if carrier == "stream":
        heard = MarkerSamples("Markers", False, 0, (), given).push(codes[:, None], onsets_s)
    flashes = live(heard, given)
    eeg_uv, times_s = (np.concatenate([chunk[part] for chunk in chunks]) for part in (0, 1))
    streamed = Recording(eeg_uv.T[:8], run.rate_hz, run.channels, flashes, stamps_s=times_s)

    assert from_file.channels == run.channels
    assert facts(flashes) == facts(from_file.flashes) == facts(run.flashes)
    assert scores(streamed) == scores(from_file)
    assert np.corrcoef(scores(streamed), scores(run))[0, 1] > 0.97


def facts(flashes):
    return [(one.selection, one.symbols, one.is_target) for one in flashes]


def live(markers, given):
    sources = MarkerSources(given, pytest.fail)
    events = [event for marker in markers for event in sources.push("a", "a", marker, 0)]
    return (*events, *sources.wait(np.inf))


@pytest.mark.parametrize("lead_s", [0, 0.06, -0.03, 0.15, -0.15])
@pytest.mark.parametrize(
    ("n_rows", "n_columns", "base"), [(6, 6, 7), (4, 5, 7), (6, 4, 7), (7, 7, 8)]
)
@pytest.mark.parametrize("with_grid", [False, True])
def test_openvibes_columns_count_from_their_own_base(n_rows, n_columns, base, lead_s, with_grid):
    grid = [tuple(f"r{r + 1}c{c + 1}" for c in range(n_columns)) for r in range(n_rows)]
    lines = dict(enumerate(grid, 1)) | dict(enumerate(zip(*grid, strict=True), base))
    order, markers = [*lines] * 12, []
    for n, label in enumerate(order):
        markers.append(Marker(0.2 * n - lead_s, f"OVTK_StimulationId_Label_{label:02X}"))
        markers += [Marker(0.2 * n, "32779"), Marker(0.2 * n + 0.1, "32780")]
    flashes = live(sorted(markers), RecordingSettings(grid=grid if with_grid else []))
    assert [flash.symbols for flash in flashes] == [lines[label] for label in order]


@pytest.mark.parametrize(
    ("rest", "pulse"), [(-1, lambda c: c), (-1, lambda c: c - 1), (255, lambda c: 255 - c)]
)
def test_a_code_may_replace_the_resting_level_or_join_it(rest, pulse):
    codes, values = [1, 2, 3, 4] * 10, np.full(3000, rest)
    values[600::60] = [pulse(code) for code in codes]
    trigger = Trigger(RecordingSettings(grid=["AB", "CD"]))
    markers = trigger.push(values, np.arange(3000) / 250, last=True)
    assert [marker.text for marker in markers] == list(map(str, codes))


def test_a_sampled_stream_of_empty_strings_gives_each_word_once():
    texts = [[b""], [b"nontarget"], [b"nontarget"], *[[b""]] * 40, [b"target"], *[[b""]] * 36] * 30
    samples = MarkerSamples("Markers", True, 250, (), RecordingSettings())
    flashes = live(samples.push(texts, np.arange(len(texts)) / 250), RecordingSettings())
    assert [flash.is_target for flash in flashes] == [False, True] * 30


def test_codes_that_give_no_flash_are_listed_with_settings_that_read_them():
    told = []
    sources = MarkerSources(RecordingSettings(), told.append)
    for n in range(150):
        assert not sources.push("a", "codes", Marker(0.2 * n, "7" if n % 5 else "8"), 0)
    (advice,) = told
    assert all(part in advice for part in ("7 (80x)", "--settings", "target = [8]"))


def test_the_channel_that_is_named_for_the_codes_holds_them():
    labels = "MarkerTime", "MarkerValue", "CurrentTime"
    samples = MarkerSamples("Markers", False, 0, labels, RecordingSettings())
    assert samples.push([[1.7e9, 7.0, 1.7e9]], np.array([3.0])) == [Marker(3.0, "7")]


@pytest.mark.parametrize(("first_every_s", "followed"), [(1.0, "second"), (0.2, "first")])
def test_a_status_channel_gives_way_to_the_presenter_and_an_echo_does_not(first_every_s, followed):
    sources = MarkerSources(RecordingSettings(grid=["AB", "CD"]), [].append)
    first = [(n * first_every_s, "first", n) for n in range(round(40 / first_every_s))]
    for at_s, name, n in sorted(first + [(10 + 0.2 * n, "second", n) for n in range(150)]):
        sources.push(name, name, Marker(at_s, str(1 + n % 4)), at_s)
    assert sources.followed == followed


def test_how_late_a_marker_may_come_does_not_depend_on_the_chunks():
    run = copied("CAT", 1)
    late = replace(run, arrivals=(len(run.times_s),) * len(run.flashes))
    by_samples, by_seconds = scores(late, 7), scores(late, 5000)
    too_old = [flash.onset_s < run.times_s[-1] - HISTORY_S for flash in run.flashes]
    assert by_samples == by_seconds and [score is None for score in by_samples] == too_old


def test_a_phrase_is_one_symbol_in_the_settings():
    given = RecordingSettings(grid=["<word:I NEED SUCTION> A"], symbols={9: "<word:NO THANKS>"})
    lit = given.lit_by_code()
    assert (lit["1"], lit["9"]) == (("<word:I NEED SUCTION>", "A"), ("<word:NO THANKS>",))


@given(st.floats(-0.14, 0.14), st.integers(0, 2**16), st.booleans())
@settings(max_examples=12)
@pytest.mark.slow
def test_labels_that_lead_or_trail_stay_with_their_flashes_through_a_long_run(lead_s, seed, sparse):
    rng, given = np.random.default_rng(seed), RecordingSettings(grid=["AB", "CD"], target=9)
    onsets_s = np.cumsum(rng.uniform(0.17, 0.2, 360) + 3 * (np.arange(360) % 180 == 0))
    markers = []
    for n, onset_s in enumerate(onsets_s):
        markers.append(Marker(onset_s, str(1 + n % 4)))
        if n % 2 == 0 or not sparse:
            markers.append(Marker(onset_s - lead_s, "8" if n % 2 else "9"))
    given = given if sparse else given.model_copy(update={"nontarget": ("8",)})
    from_file = interpret(markers, given, RecordingSettings())
    assert facts(live(sorted(markers), given)) == facts(from_file)
