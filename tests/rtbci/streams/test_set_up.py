import configparser
import json
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from typer.testing import CliRunner

from rtbci.errors import RtbciError
from rtbci.streams import network
from rtbci.streams.eeg_inlet import EegInlet
from rtbci_apps.cli import app
from rtbci_apps.display_check import display_problem, missing_libraries
from tests.rtbci.streams import mne_sender
from tests.rtbci.streams.foreign import (
    amplifier,
    noise_uv,
    pull_samples,
    push,
    stimulus_program,
    unique,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="Qt needs X11 only on Linux")


@pytest.fixture
def configurations(monkeypatch):
    """What would be handed to liblsl. The real one is fixed first, and stays on this machine."""
    network.lsl().resolve_streams(0.01)
    handed = []
    monkeypatch.setattr(network.lsl(), "set_config_content", handed.append)
    monkeypatch.setattr(network, "_network", None)
    return handed


def test_by_default_every_address_is_this_machines(configurations):
    network.local_clock()
    config = configparser.ConfigParser()
    config.read_string(*configurations)
    assert dict(config["multicast"]) == {
        "resolvescope": "machine",
        "machineaddresses": "{127.0.0.1}",
        "listenaddress": "127.0.0.1",
        "interfaces": "{127.0.0.1}",
    }
    assert (config["lab"]["KnownPeers"], config["ports"]["IPv6"]) == ("{127.0.0.1}", "disable")
    with pytest.raises(RtbciError, match="another network setting"):
        network.configure(network=True)


@pytest.mark.parametrize("command", [["play", "absent"], ["listen", "--model=absent", "--out=x"]])
def test_the_network_flag_leaves_the_labs_configuration_in_force(configurations, command):
    result = CliRunner().invoke(app, [*command, "--network"])
    assert "absent" in str(result.exception)
    assert network.uses_network() and not configurations


def test_a_missing_liblsl_is_one_message(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(RtbciError, match=r"Cannot load liblsl.*pip install"):
        network.lsl()


@pytest.mark.parametrize("kind", ["PlayerLSL", "MockLSLStream"])
@pytest.mark.slow
def test_mnes_senders_are_read_in_microvolts(kind, tmp_path):
    name, config = unique(), tmp_path / "lsl_api.cfg"
    config.write_text(network.LOCAL_CONFIG)
    command = [sys.executable, mne_sender.__file__, kind, name]
    environment = {**os.environ, "LSLAPICFG": str(config)}
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, env=environment),
        EegInlet(name).wait(120) as inlet,
    ):
        eeg_uv, stamps_s = pull_samples(inlet, 200)
        assert (inlet.channels, inlet.rate_hz) == (mne_sender.CHANNELS, mne_sender.RATE_HZ)
    counts = round(eeg_uv[0, 0]) + np.arange(len(stamps_s))
    np.testing.assert_allclose(eeg_uv, np.outer([1, 2, 3], counts), rtol=1e-6)
    assert stamps_s[-1] == pytest.approx(network.local_clock(), abs=60)


@pytest.mark.slow
def test_doctor_lists_streams_and_what_is_wrong_with_them(rtbci_cli):
    name, done = unique("[b]"), threading.Event()
    outlet, _markers = amplifier(name, rate_hz=500), stimulus_program(f"{name}-markers")

    def send():
        first_s, counts = time.time(), np.arange(25)
        while not done.wait(max(0, first_s + counts[-1] / 250 - time.time())):
            push(outlet, noise_uv(25) * 1e-6, first_s + counts / 250)
            counts += 25

    sender = threading.Thread(target=send)
    sender.start()
    try:
        report = json.loads(rtbci_cli("doctor", "--json").stdout)
    finally:
        done.set()
        sender.join()
    streams = {stream["name"]: stream for stream in report["streams"]}
    eeg = streams[name]
    assert (eeg["rate_hz"], eeg["units"]) == (500, ["microvolts"])
    assert eeg["measured_rate_hz"] == pytest.approx(250, rel=0.01)
    assert eeg["clock_offset_s"] == pytest.approx(0, abs=0.05)
    assert all(word in " ".join(eeg["remarks"]) for word in ("for volts", "Unix", "--rate"))
    assert streams[f"{name}-markers"]["type"] == "Markers"
    assert report["problems"]["liblsl"] is None


@linux_only
def test_a_missing_library_is_named_with_its_package():
    message = missing_libraries({"libc.so.6": "libc6", "libxcb-absent.so.9": "libxcb-absent9"})
    assert "libxcb-absent.so.9" in message and "apt install libxcb-absent9`" in message


@linux_only
def test_no_display_is_a_message_not_an_abort(monkeypatch):
    for setting in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(setting, raising=False)
    assert "no display" in display_problem()
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    assert "Qt" in display_problem()
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert display_problem() is None
