"""`listen` and `play` as separate programs, and replay through LSL within one."""

import json
import math
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.recordings.read import read_recording
from rtbci.recordings.replay import replay
from rtbci.session import Scored, Selection, Session
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.live import LiveLoop
from rtbci.streams.loopback import replay_over_lsl
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import local_clock, lsl
from rtbci.streams.player import Player
from rtbci.streams.publisher import Publisher
from tests.rtbci.streams.foreign import (
    amplifier,
    marker_text,
    push,
    stimulus_program,
    unique,
    until,
)
from tests.surface import missing_fields


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "rtbci_apps", *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def listen(start, live_model_path, tmp_path):
    def listen(name, *flags):
        streams = ("--stream", name, "--markers", f"{name}-markers", "--wait", 120)
        return start("listen", "--model", live_model_path, "--out", tmp_path, *streams, *flags)

    return listen


def await_line(process, text):
    seen = []
    for line in process.stderr:
        if text in line:
            return
        seen.append(line)
    pytest.fail("".join(seen))


def result_of(process):
    output, messages = process.communicate(timeout=120)
    assert process.returncode == 0, messages
    result = json.loads(output)
    assert missing_fields("listen", result) == []
    return result


def send_as_a_stranger(recording, name):
    outlets = amplifier(name, recording.channels), stimulus_program(f"{name}-markers")
    assert all(outlet.wait_for_consumers(120) for outlet in outlets)
    clock_s = local_clock()
    for flash in recording.flashes:
        outlets[1].push_sample([marker_text(flash)], clock_s + flash.onset_s)
    push(outlets[0], recording.eeg_uv, clock_s + recording.times_s)
    return outlets


@pytest.mark.parametrize("first", ["play", "listen"])
@pytest.mark.slow
def test_listen_gets_all_that_play_sends_and_its_run_replays_exactly(
    first, start, listen, rtbci_cli, cat, tmp_path
):
    write_eeg_run(tmp_path / "bids", cat, "01", "test", 1)
    path, name = next(tmp_path.rglob("*.vhdr")), unique()
    if first == "play":
        await_line(
            start("play", path, "--speed", 1000, "--name", name, "--wait", 300), "as soon as"
        )
    listener = listen(name, "--json", "--end-after", 3)
    if first == "listen":
        await_line(listener, "Looking for")
        start("play", path, "--speed", 40, "--name", name, "--wait", 300)
    live = result_of(listener)
    (xdf,) = tmp_path.glob("*/recording.xdf")
    assert live["text"] == xdf.with_name("text.txt").read_text() == "CAT"
    assert len(live["scores"]) == len(cat.flashes) and None not in live["scores"]
    assert read_recording(xdf).eeg_uv.shape == cat.eeg_uv.shape
    if first == "play":
        replayed = rtbci_cli("replay", xdf, "--model", xdf.with_name("model.rtbci"), "--json")
        again = json.loads(replayed.stdout)
        assert (again["scores"], again["selections"]) == (live["scores"], live["selections"])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_listen_spells_for_a_stranger_and_ends_in_order_on_a_signal(stop, listen, cat, tmp_path):
    name, text_file = unique(), tmp_path / "typed.txt"
    listener = listen(name, "--json", "--text-file", text_file)
    _outlets = send_as_a_stranger(cat, name)
    await_line(listener, "Selection 2: 'A'")
    assert text_file.read_text().startswith("CA")
    listener.send_signal(stop)
    assert result_of(listener)["text"] == text_file.read_text() == "CAT"
    (xdf,) = tmp_path.glob("*/recording.xdf")
    assert all("footer" in stream for stream in pyxdf.load_xdf(xdf)[0])


def test_a_killed_run_holds_all_that_came_before_its_last_letter(listen, cat, live_model, tmp_path):
    name = unique()
    listener = listen(name)
    _outlets = send_as_a_stranger(cat, name)
    await_line(listener, "Selection 2: 'A'")
    (xdf,) = tmp_path.glob("*/recording.xdf")
    until(lambda: xdf.stat().st_size > cat.eeg_uv.shape[1] * (9 + 4 * len(cat.channels)))
    listener.kill()
    listener.wait()
    assert "footer" not in pyxdf.load_xdf(xdf)[0][0]
    run = read_recording(xdf)
    outcomes = replay(run, Session(live_model, run.channels, run.rate_hz))
    assert [o.symbol for o in outcomes if isinstance(o, Selection)][:2] == ["C", "A"]


def test_listen_without_the_models_channels_says_so_and_leaves_no_run(listen, tmp_path):
    name = unique()
    _outlet = amplifier(name, 8)
    listener = listen(name)
    messages = listener.communicate(timeout=120)[1]
    assert listener.returncode == 1 and "--channels" in messages and "Traceback" not in messages
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("speed", [50, math.inf])
def test_replay_over_lsl_gives_what_direct_replay_gives(speed, live_model, cat):
    recording = replace(cat, eeg_uv=cat.eeg_uv.astype(np.float32))
    direct, streamed = (
        [
            (outcome.flash, outcome.score) if isinstance(outcome, Scored) else outcome
            for outcome in run(recording, Session(live_model, cat.channels, cat.rate_hz))
        ]
        for run in (replay, lambda *given: replay_over_lsl(*given, speed))
    )
    assert streamed == direct and len(direct) == len(cat.flashes) + 3


@pytest.mark.slow
def test_two_plays_that_wait_in_a_backlog_keep_their_own_markers(live_model, cat):
    name = unique()
    with EegInlet(name) as eeg, MarkerInlet(f"{name}-markers") as markers:
        for _ in range(2):
            with Player(cat, 100, name) as player:
                until(lambda: not (eeg.problem or markers.problem))
                assert list(player.play())[-1] == cat.eeg_uv.shape[1]
            until(lambda: eeg.problem and markers.problem)
        with LiveLoop(eeg, markers, session=Session(live_model, cat.channels, cat.rate_hz)) as loop:
            until(lambda: loop.n_samples == 2 * cat.eeg_uv.shape[1])
    assert [u.symbol for u in loop.poll() if isinstance(u, Selection)] == list("CATCAT")


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_an_impossible_speed_is_refused(speed, cat):
    with pytest.raises(RtbciError, match="must be above 0"):
        Player(cat, speed)


def test_selections_go_out_as_a_stream_and_below_the_files_earlier_text(tmp_path):
    name, path = unique(), tmp_path / "typed.txt"
    path.write_text("yesterday")
    with Publisher(path, name) as publisher:
        inlet = lsl().StreamInlet(lsl().resolve_byprop("name", name, timeout=60)[0], recover=False)
        inlet.open_stream(60)
        publisher.send(Selection(2, "É", 0.995, 24), "CÉ")
        publisher.write("CÉ")
        assert json.loads(inlet.pull_sample(60)[0][0]) == {
            "selection": 2,
            "symbol": "É",
            "confidence": 0.995,
            "flashes": 24,
            "text": "CÉ",
        }
        assert path.read_text(encoding="utf-8") == "yesterday\nCÉ"
        path.unlink()
        path.mkdir()
        with pytest.warns(RtbciWarning, match="Spelling goes on"):
            publisher.write("CÉA")


def test_a_recording_is_never_taken_for_the_text_file(tmp_path):
    with pytest.raises(RtbciError, match=r"must end in \.txt"):
        Publisher(tmp_path / "recording.xdf")
