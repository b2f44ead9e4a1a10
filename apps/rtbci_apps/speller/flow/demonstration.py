"""A simulated person calibrates in a scanner, then spells over real streams."""

import time
import uuid

from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import Model
from rtbci.decoding.names import LINKED
from rtbci.paradigm import keys
from rtbci.paradigm.preset import Preset
from rtbci.progress import Progress
from rtbci.speller.language.prediction import Language
from rtbci.streams.network import local_clock
from rtbci_apps.console import say
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study

TERMINAL_SPEED = 5.0
"""With nobody to watch the flashes, the simulated person's time may run faster than ours."""

_SCAN = Protocol(trials=1152, runs=4, tr_s=2.0, voxel_mm=20.0)


def scan_and_calibrate(person: Person, progress: Progress) -> Model:
    """A model from this person's simultaneous EEG and BOLD.

    The decoder is `linked`, whose every score goes through the linkage. `fused` is faster, but is
    free to give the linkage no weight at all.
    """
    return calibrate([simulate_study([person], _SCAN).study], decoder=LINKED, progress=progress)


def spell_simulated(
    person: Person, model: Model, preset: Preset, goal: str, *, window: bool
) -> LiveRun | None:
    """Have the person write `goal` freely, taking back any mistake.

    None if the window was closed before they began.
    """
    name = f"rtbci-demo-{uuid.uuid4().hex[:8]}"
    with SimulatedAmplifier(person, f"{name}-markers", name) as amplifier:
        amplifier.write(goal)
        options = SittingOptions(
            preset,
            Start(model),
            Language(),
            marker_stream=f"{name}-markers",
            lab_view=True,
            countdown_s=3,
            seed=abs(person.seed),
            simulated_text=goal,
        )
        with LiveStreams(options, name) as streams:
            amplifier.wait()
            return _in_window(options, streams) if window else _in_terminal(options, streams)


def _in_window(options: SittingOptions, streams: LiveStreams) -> LiveRun | None:
    from rtbci_apps.speller.flow.guided_flow import (
        Flow,  # Qt may not load where there is no display
    )

    flow = Flow(options, streams)
    flow.run()
    return flow.runs[-1] if flow.runs else None


def _in_terminal(options: SittingOptions, streams: LiveStreams) -> LiveRun:
    run = LiveRun(streams, options, options.start, seed=options.seed)
    start_s, n_told = local_clock(), 0

    def now_s() -> float:
        return start_s + TERMINAL_SPEED * (local_clock() - start_s)

    try:
        while not run.driver.is_over:
            run.send((step := run.next_step()).stamped(now_s()))
            time.sleep(step.duration_s / TERMINAL_SPEED)
            for notice in run.poll():
                say(notice)
            for selection in run.selections[n_told:]:
                chosen = "nothing" if selection.symbol is None else keys.label(selection.symbol)
                say(f"  {run.text}_    {chosen} after {selection.flashes} flashes")
            n_told = len(run.selections)
    finally:
        run.stop(now_s())
    return run
