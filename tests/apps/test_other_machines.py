"""What Windows, other languages and other desktops do differently."""

import os
import subprocess
import sys
import time

import pytest

from rtbci import Flash, RtbciError, RtbciWarning
from rtbci.paradigm.preset import check_phrases, load_preset, preset_names
from rtbci.recordings.bids_export import write_eeg_run
from rtbci_apps import cli
from rtbci_apps.speller.outputs.keystrokes import type_elsewhere
from rtbci_apps.speller.people import shortcut
from rtbci_apps.speller.people.profile import add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.replay.window import safe_onsets
from rtbci_apps.speller.sound import voices
from tests.people import copied

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="it is Windows' own")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it is Linux's own")


def test_a_replay_never_flashes_a_key_more_than_three_times_a_second():
    flashes = [Flash(n / 8, 1, ("A",) if n % 2 else ("B", "C")) for n in range(80)]
    shown = sorted(safe_onsets(flashes, 1.0) & {one.onset_s for one in flashes[1::2]})
    assert len(shown) > 20 and min(b - a for a, b in zip(shown, shown[3:], strict=False)) > 1
    assert len(safe_onsets(flashes, 0.5)) == 80 and not safe_onsets(flashes, 4.0)


def test_only_a_preset_that_flashes_too_fast_is_warned_of(tmp_path):
    assert [name for name in preset_names() if load_preset(name).flash_warning] == []
    (path := tmp_path / "fast.toml").write_text(
        'like = "typing"\nflash_s = 0.01\ngap_s = [0.01, 0.01]'
    )
    with pytest.warns(RtbciWarning, match="50 times a second.*seizure"):
        load_preset(path)


def test_a_joiner_is_a_letter_and_another_hidden_sign_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("RTBCI_DATA_DIR", str(tmp_path))
    for name in ("علی\N{ZERO WIDTH NON-JOINER}رضا", "ක්\N{ZERO WIDTH JOINER}ර"):
        assert add_profile(Settings(), name).name == name
        check_phrases((name,))
    with pytest.raises(RtbciError, match="hidden sign"):
        add_profile(Settings(), "A\N{RIGHT-TO-LEFT OVERRIDE}B")


def test_a_word_with_a_sharp_s_is_spoken_as_a_word():
    assert [voices.in_small_letters(text) for text in ("GRÜßE", "I am OK")] == ["grüße", "I am OK"]


@on_linux
def test_filipino_is_spoken():
    assert len(voices.system_voice("fil")("salamat po")) > 10_000


def test_a_voice_of_another_language_speaks_and_is_named(monkeypatch):
    """This stands in for PowerShell, which prints the language of the voice that it used."""
    stand_in = [sys.executable, "-c", "open('speech.wav', 'w').write('sound'); print('en')"]
    monkeypatch.setattr(voices, "_system_command", lambda *_: stand_in)
    assert voices.system_voice("en")("hello") == b"sound"
    with pytest.raises(voices.OtherLanguage, match="'de', so one for 'en' speaks") as instead:
        voices.system_voice("de")("hallo")
    assert instead.value.wav == b"sound"


@on_linux
def test_nothing_is_said_to_be_typed_under_wayland(monkeypatch):
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    with pytest.raises(RtbciError, match="Wayland"):
        type_elsewhere("HELLO")


@on_windows
def test_the_shortcut_hands_over_any_argument(tmp_path):
    (folder := tmp_path / "R&D").mkdir()
    (script := folder / "echo.py").write_text(
        "import sys; open(sys.argv[1], 'w').write(repr(sys.argv[2:]))"
    )
    arguments, out = ["a&b", "c d", "e^f", "g\\"], folder / "out.txt"
    content = shortcut._batch_file([sys.executable, str(script), str(out), *arguments])
    (batch := tmp_path / "a.cmd").write_text(content, "utf-8")
    subprocess.run(["cmd", "/c", str(batch)], check=True)
    deadline_s = time.monotonic() + 60
    while not (out.exists() and out.read_text()) and time.monotonic() < deadline_s:
        time.sleep(0.1)
    assert out.read_text() == repr(arguments) and "/min" not in content


@on_windows
def test_onnx_runtime_loads_after_qt():
    pytest.importorskip("piper")
    code = "import rtbci_apps; from PyQt5 import QtWidgets; import onnxruntime"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_missing_runtime_is_one_message():
    code = (
        "import sys, rtbci_apps; rtbci_apps.RUNTIME_PROBLEM = 'Install it.'\n"
        "sys.modules['numba'] = None; from rtbci_apps.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "replay", "a.xdf"]
    assert (
        subprocess.run(command, capture_output=True, text=True, check=False).stderr
        == "Error: Install it.\n"
    )


def test_on_windows_wildcards_name_files_but_an_options_value_stays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.fif", "b.fif"):
        (tmp_path / name).touch()
    monkeypatch.setattr(sys, "argv", ["rtbci", "fuse", "--eeg", "*.fif", "--json", "*.fif"])
    assert cli._windows_arguments() == ["fuse", "--eeg", "*.fif", "--json", "a.fif", "b.fif"]


@pytest.mark.slow
def test_the_first_start_compiles_all_that_calibrate_and_replay_need(tmp_path, rtbci_cli):
    header, model = write_eeg_run(tmp_path, copied("CAT", 1), "a", "calib", 1), tmp_path / "m"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    def run(*arguments):
        said = rtbci_cli(*arguments, env=environment).stderr
        return "Compiling" in said, sorted(path.name for path in tmp_path.rglob("*.nbc"))

    has_compiled, kernels = run("replay", tmp_path / "none.xdf")
    assert has_compiled and len(kernels) > 20
    assert run("calibrate", header, "-o", model) == (False, kernels)
    assert run("replay", header, "--model", model) == (False, kernels)
