"""`rtbci demo --predict`: a simulated person rests in a scanner, and then under a cap alone."""

import tempfile
import threading
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.decoding.model import ongoing_map
from rtbci.streams.description import Overrides
from rtbci.streams.player import Player
from rtbci_apps.console import print_table, progress_bars, say
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.prediction.regions import named_series
from rtbci_apps.prediction.run import Amplifier, Predicting, predict_live
from rtbci_calibration import calibrate
from rtbci_calibration.ongoing.verdict import map_verdict
from rtbci_calibration.simulation import bold
from rtbci_calibration.simulation.head import NETWORKS
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.rhythms import sit_quietly
from rtbci_calibration.simulation.study import Protocol, simulate_study

_SCAN = Protocol(task="rest", minutes=12.0, runs=3, voxel_mm=10.0)
_CHANNELS = 16
_LIVE_S, _LIVE_SITTING = 180.0, 100
_WINDOW_SPEED, _TERMINAL_SPEED = 4.0, 20.0
_WARM_UP_S = 15.0
_EVERY_S = 0.25
_WAIT_S = 60.0


def demonstrate(seed: int, window: bool) -> dict[str, Any]:
    """Calibrate, predict over LSL, and compare with the BOLD that no scanner measured."""
    person = Person(seed, _CHANNELS)
    with progress_bars() as progress:
        model = calibrate(simulate_study([person], _SCAN).study, progress=progress)
    say(map_verdict(model.held_out["map"]))
    ongoing, later = ongoing_map(model), sit_quietly(person, _LIVE_S, _LIVE_SITTING)
    speed = _WINDOW_SPEED if window else _TERMINAL_SPEED
    say(f"Predicting from EEG alone, over LSL on this machine, at {speed:g} times real speed.")
    how = Predicting(_EVERY_S, regions=named_series(ongoing, None) if window else None)
    name, over = f"rtbci-simulated-{uuid.uuid4().hex[:8]}", threading.Event()

    def play() -> None:
        with Player(later.recording, speed, name) as player:
            player.wait_for_listener(_WAIT_S)
            for _ in player.play():
                if over.is_set():
                    return

    sender = threading.Thread(target=play, name="amplifier", daemon=True)
    with tempfile.TemporaryDirectory() as runs, stop_requests() as stopped:
        amplifier = Amplifier(name, Overrides(), Path(runs), f"{name}-bold", _WAIT_S)
        sender.start()
        try:
            done = predict_live(amplifier, model, how, lambda: stopped() or not sender.is_alive())
        finally:
            over.set()
    kept = [one for one in done.predictions if one.onset_s >= _WARM_UP_S]
    result = {"simulated": True, "map": model.held_out["map"], "predictions": len(done.predictions)}
    if len(kept) * _EVERY_S < _WARM_UP_S:
        return result | {"networks": None}
    true = later.bold_at(np.array([one.onset_s for one in kept]))
    voxels = ongoing.weights.bold(np.array([one.latent for one in kept]))
    means = voxels @ bold.network_maps(person, bold.brain_space(_SCAN.voxel_mm)).T
    r = {name: float(np.corrcoef(means[:, n], true[:, n])[0, 1]) for n, name in enumerate(NETWORKS)}
    print_table("Live, simulated", ("Network", "r with its true BOLD"), r.items(), aside=True)
    return result | {"networks": r}
