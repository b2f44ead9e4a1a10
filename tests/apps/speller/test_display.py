import threading
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtGui import QColor, QImage

from rtbci.errors import RtbciError
from rtbci.paradigm.preset import load_preset
from rtbci.speller.dialogue.boards import SLEEP_BOARD
from rtbci.speller.screen import Screen
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.network import local_clock
from rtbci.streams.outlets import EegOutlet
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.offset.display_delay import measure_offset, store_offset, stored_offset_s
from rtbci_apps.speller.offset.task import OffsetTask
from rtbci_apps.speller.operator.brain import project
from rtbci_apps.speller.participant.frames import FrameClock
from rtbci_apps.speller.participant.look import load_look
from tests.paths import FIXTURES
from tests.rtbci.streams.foreign import unique


def colours(image):
    image = image.convertToFormat(image.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def shown(preset, *screens, look=None):
    participant = Windows(preset, None).participant
    participant.look = look or participant.look
    participant.open()
    pictures = []
    for screen in screens:
        participant.present(screen)
        pictures.append(colours(participant.picture()))
    participant.close()
    return pictures


def test_a_flash_is_on_the_screen_by_the_time_it_is_stamped():
    preset = load_preset().model_copy(update={"photodiode_patch": True})
    dark, lit = shown(preset, Screen(preset.layout), Screen(preset.layout, lit=tuple("456789")))
    assert (dark[:, 0].max(), lit[:, 0].max()) == (0, 255)
    brighter = (lit - dark)[:, lit.shape[1] // 4 :].mean(axis=(1, 2)) > 10
    assert 0.8 < np.flatnonzero(brighter).min() / len(brighter) < 0.9


def test_each_look_changes_the_lit_key_and_nothing_else(tmp_path):
    face = QImage(60, 60, QImage.Format_RGB32)
    face.fill(QColor("magenta"))
    face.save(str(tmp_path / "face.png"))
    preset = load_preset("centre").model_copy(update={"way": "grid"})  # a face fills half a key
    screens = Screen(preset.layout), Screen(preset.layout, lit=("A",))
    for theme, flash in product(("dark", "light"), ("bright", "colour", "face.png")):
        dark, lit = shown(preset, *screens, look=load_look(theme, flash, tmp_path))
        changed = np.abs(lit - dark).max(axis=2) > 30
        assert 0.003 < changed.mean() < 1 / 56
        assert (dark.mean() > 128) == (theme == "light")
        assert (np.quantile(np.ptp(lit[changed], axis=1), 0.75) > 100) == (flash != "bright")
        assert (lit == (255, 0, 255)).all(axis=2).any() == (flash == "face.png")


def test_asleep_the_screen_is_dim_also_in_the_light_look():
    preset, light = load_preset("typing"), load_look("light", "bright", Path())
    (awake,) = shown(preset, Screen(preset.layout, text="HELLO"))
    (asleep,) = shown(
        preset, Screen(SLEEP_BOARD, ("<wake>",), text="HELLO", asleep=True), look=light
    )
    assert asleep.mean() < awake.mean() / 3


def test_only_the_scanner_preset_has_a_green_dot_and_it_is_central():
    def green(name):
        (picture,) = shown(load_preset(name), Screen(load_preset(name).layout))
        return np.argwhere((picture == (0, 0xD0, 0)).all(axis=2)) / picture.shape[:2]

    assert green("scanner").mean(axis=0) == pytest.approx([0.6, 0.5], abs=0.02)
    assert not len(green("classic"))


@pytest.mark.parametrize("refresh_hz", [59.94, 75, 144])
def test_flashes_last_whole_frames_and_late_ones_are_counted(refresh_hz):
    """Against a monitor on which a swap waits for the next refresh."""
    frames = FrameClock.from_swaps(np.arange(20) / refresh_hz, round(refresh_hz))
    rng, swaps = np.random.default_rng(0), [0]
    for number in range(200):
        wake_s = frames.shown(swaps[-1] / refresh_hz, 0.11, timed=True)
        drawing_s = rng.uniform(0, 0.004) + (2 / refresh_hz if number == 100 else 0)
        swaps.append(int(np.ceil((wake_s + drawing_s) * refresh_hz)))
    late = np.diff(swaps) - round(0.11 * refresh_hz)
    assert frames.locked
    assert (np.flatnonzero(late).tolist(), frames.late_frames) == ([100], 2)


def test_swaps_that_do_not_wait_for_the_monitor_are_not_trusted():
    assert not FrameClock.from_swaps(np.arange(20) * 0.002, 60).locked


def test_an_unknown_monitor_lists_the_known():
    with pytest.raises(RtbciError, match=r"no monitor 9.*1 "):
        Windows(load_preset(), 9)


def test_an_error_in_a_slot_closes_the_windows_and_is_raised():
    def tick():
        raise RtbciError("the disk is gone")

    windows = Windows(load_preset(), None)
    with pytest.raises(RtbciError, match="the disk is gone"):
        windows.run(tick)
    assert not windows.panel.isVisible()


def test_the_brain_shows_the_largest_value_on_each_line_of_sight():
    across_mm = np.array([[-60.0, 60], [-60, 60], [60, -60], [900, 0]])
    assert project(np.array([-3.0, 2, 1, 9]), across_mm, 2).tolist() == [[-3, 0], [0, 1]]


@pytest.mark.parametrize(("polarity", "delay_s"), [(1, 0.0137), (-1, 0.061), (1, -0.02)])
def test_a_planted_delay_is_found_to_a_fraction_of_a_sample(polarity, delay_s):
    rng, stamps_s = np.random.default_rng(0), np.arange(0, 22, 1 / 250)
    onsets_s = 1 + 0.6 * np.arange(30) + rng.uniform(0, 0.05, 30)
    since_s = stamps_s[:, None] - onsets_s - delay_s
    light = (np.tanh(since_s / 0.003) - np.tanh((since_s - 0.1) / 0.003)).sum(axis=1)
    noise = 700 + rng.normal(0, 0.02, len(stamps_s))
    found = measure_offset(polarity * light + noise, stamps_s, onsets_s)
    assert found.delay_s == pytest.approx(delay_s, abs=0.001)
    with pytest.raises(RtbciError, match="saw 0 of 30"):
        measure_offset(noise, stamps_s, onsets_s)


@pytest.mark.slow
def test_the_offset_task_times_a_photodiode_on_a_real_stream():
    name, rate_hz, delay_s = unique("photodiode"), 500, 0.04
    changes, done = [(0.0, False)], threading.Event()

    def amplifier():
        next_s = local_clock()
        while not done.wait(0.01):
            stamps_s = np.arange(next_s, local_clock(), 1 / rate_hz)
            next_s += len(stamps_s) / rate_hz
            times_s, lit = np.array(changes).T
            light = 900 * lit[np.searchsorted(times_s, stamps_s - delay_s) - 1]
            outlet.push(np.stack([np.sin(stamps_s), light]), stamps_s)

    def watch(screen):
        changes.append((present(screen), bool(screen.lit)))
        return changes[-1][0]

    with EegOutlet(name, ["Cz", "Light"], rate_hz) as outlet, EegInlet(name).wait() as eeg:
        task = OffsetTask(eeg, "light", None, 5)
        present, task.windows.participant.present = task.windows.participant.present, watch
        thread = threading.Thread(target=amplifier)
        thread.start()
        try:
            assert task.run().delay_s == pytest.approx(delay_s, abs=0.002)
        finally:
            done.set()
            thread.join()


def test_offsets_are_kept_for_each_monitor_and_stream(tmp_path, monkeypatch):
    fixture = (FIXTURES / "offsets-1.toml").read_text()
    (tmp_path / "offsets.toml").write_text(fixture)
    monkeypatch.setenv("RTBCI_CONFIG_DIR", str(tmp_path))
    store_offset(r"\\.\DISPLAY2", "amp", 0.03)
    assert stored_offset_s(r"\\.\DISPLAY2", "amp") == 0.03
    assert stored_offset_s("HDMI-1", "amp") == 0.0142
    assert stored_offset_s("HDMI-1", "other amp") == 0
