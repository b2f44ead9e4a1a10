"""What comes out of the loudspeaker."""

import json
import os
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest

from rtbci.errors import RtbciError
from rtbci.streams.network import local_clock
from rtbci.streams.outlets import EegOutlet
from rtbci_apps.speller.offset.display_delay import SOUND, stored_offset_s
from rtbci_apps.speller.sound.device_clock import DeviceClock
from rtbci_apps.speller.sound.player import RATE_HZ
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.sound.stimuli import stimulus
from rtbci_apps.speller.sound.voices import PIPER_VOICES, Speech, check_voice, piper_voice
from tests.apps.speller.desktop import espeak, likeness, samples_of, share_at, until
from tests.rtbci.streams.foreign import unique


def test_sentences_are_spoken_in_turn_in_their_language_and_as_plain_text(room):
    with room.loudspeaker(), Speaker(Speech(language="de")) as speaker:
        until(lambda: speaker.problem == "")
        speaker.say("--help")
        speaker.say("MIR IST ÜBEL")
        until(lambda: likeness(room.heard(), espeak("mir ist übel", "de")) > 0.8, 30)
        assert likeness(room.heard(), espeak("mir ist übel", "en")) < 0.6
        assert likeness(room.heard(), espeak(" --help", "de")) > 0.8


@pytest.mark.slow
def test_an_alarm_outlasts_the_sound_process(room):
    with room.loudspeaker(), Speaker() as speaker:
        speaker.ring("call")
        until(lambda: share_at(room.next_seconds(1), 960, 720) > 0.7, 30)
        (player,) = (p for p in psutil.Process().children() if "sound.player" in str(p.cmdline()))
        player.kill()
        until(lambda: speaker.problem)
        until(lambda: speaker.problem == "")
        assert share_at(room.next_seconds(2), 960, 720) > 0.7


@pytest.mark.skipif(Path("/dev/snd").exists(), reason="this machine has a sound card")
@pytest.mark.slow
def test_a_missing_device_is_reported_and_one_that_is_plugged_in_takes_up_the_alarm(room):
    with Speaker() as speaker:
        speaker.ring("signal")
        assert "no sound device" in until(lambda: speaker.problem)
        with room.loudspeaker():
            until(lambda: speaker.problem == "")
            assert share_at(room.next_seconds(2), 520) > 0.7
        assert "no sound device" in until(lambda: speaker.problem)


def test_a_natural_voice_that_cannot_be_loaded_gives_way_to_the_systems(room, tmp_path):
    (broken := tmp_path / "voice.onnx").write_text("not a voice")
    with room.loudspeaker(), Speaker(Speech(str(broken))) as speaker:
        until(lambda: "the system's speaks" in (speaker.problem or ""))
        speaker.say("Thank you")
        until(lambda: likeness(room.heard(), espeak("Thank you")) > 0.8, 30)
    with pytest.raises(RtbciError, match="no voice 'siri'"):
        check_voice("siri")


@pytest.mark.slow
@pytest.mark.skipif(bool(os.environ.get("HF_HUB_OFFLINE")), reason="it downloads a voice")
def test_pipers_voice_takes_longer_over_more_words():
    pytest.importorskip("piper")
    voice = piper_voice(PIPER_VOICES[0])
    short, long = (samples_of(voice(text)) for text in ("yes", "please open the window for me"))
    assert 0.2 * RATE_HZ < len(short) < len(long) / 1.5
    assert np.abs(long).max() > 0.3


def test_stimuli_are_short_equally_loud_and_each_from_its_own_side():
    def speak(word, rate):
        return espeak(word, speed=150 * rate)

    words = ("A", "apostrophe", "yes", "seven", "?")
    sounds = [stimulus(word, place, speak, RATE_HZ) for place, word in enumerate(words)]
    assert max(map(len, sounds)) < 0.29 * RATE_HZ
    powers = np.array([np.mean(sound**2, axis=0) for sound in sounds])
    assert powers.sum(axis=1) == pytest.approx(powers[0].sum(), rel=0.02)
    assert np.diff(np.sort(powers[:, 0] / powers.sum(axis=1))).min() > 0.02


@pytest.mark.parametrize(("wander_s", "is_uneven"), [(0.0, False), (0.03, True)])
def test_the_devices_clock_is_read_through_late_requests_and_an_uneven_one_is_told(
    wander_s, is_uneven
):
    clock, rng = DeviceClock(1000, buffered_s=0.1), np.random.default_rng(0)
    for number in range(600):
        delay_s = wander_s * (number // 100 % 2)
        clock.asked(50 + 0.1 * number + delay_s + rng.exponential(0.004))
        clock.n_given += 100
    assert clock.is_uneven == is_uneven
    assert is_uneven or clock.sample_at(110.1) == pytest.approx(60_000, abs=1)


def test_speech_has_a_rate_and_a_volume(room):
    slow = espeak("thank you", speed=105)
    with room.loudspeaker(), Speaker(Speech(rate=0.7, volume=0.2)) as speaker:
        until(lambda: speaker.problem == "")
        speaker.say("thank you")
        until(lambda: likeness(room.heard(), slow) > 0.9, 30)
        assert np.abs(room.heard()).max() == pytest.approx(0.2 * np.abs(slow).max(), rel=0.15)


@pytest.mark.slow
def test_offset_times_the_sound_that_an_amplifier_hears(room, rtbci_cli):
    name, done, step = unique("amplifier"), threading.Event(), 21

    def amplify():
        """The recorder's clock is known only to within its buffer."""
        n_sent, origin_s = 0, local_clock() - len(room.heard()) / RATE_HZ
        while not done.wait(0.1):
            heard = 1000 * room.heard()[::step][n_sent:]
            samples = n_sent + np.arange(len(heard))
            outlet.push(
                np.stack([0 * heard, heard]) + np.sin(samples), origin_s + samples * step / RATE_HZ
            )
            n_sent += len(heard)

    with room.loudspeaker(), EegOutlet(name, ["Cz", "AUX1"], RATE_HZ / step) as outlet:
        (thread := threading.Thread(target=amplify)).start()
        try:
            options = "--channel", "AUX1", "--stream", name, "--flashes", 12, "--json"
            for _ in range(4):  # on a busy machine the sound server itself slips now and then
                result = rtbci_cli("offset", "--sound", *options)
                if result.returncode == 0 and json.loads(result.stdout)["spread_s"] < 0.003:
                    break
        finally:
            done.set()
            thread.join()
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["spread_s"] < 0.003
    assert stored_offset_s(SOUND, name) == json.loads(result.stdout)["offset_s"]
