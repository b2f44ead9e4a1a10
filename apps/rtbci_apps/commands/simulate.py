"""`rtbci simulate`: a simulated person, as a BIDS study or as a live amplifier."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from rtbci.errors import RtbciError
from rtbci_apps.console import JsonFlag, print_json, progress_bars, say
from rtbci_apps.interrupt import stop_requests

if TYPE_CHECKING:
    from rtbci_calibration.simulation.person import Person


def simulate(
    out: Annotated[Path | None, Argument(help="A new folder for the BIDS study.")] = None,
    live: Annotated[
        bool, Option("--live", help="Stream EEG that answers the speller, until Ctrl-C.")
    ] = False,
    seed: Annotated[int, Option(help="Which person. Further subjects count up from it.")] = 0,
    channels: Annotated[int, Option(help="Electrodes, 8 to 64.")] = 8,
    lapses: Annotated[float, Option(help="Share of cued flashes that go unnoticed.")] = 0.0,
    cap_shift: Annotated[
        float, Option(help="Millimetres that the cap slid back after the scan.")
    ] = 0.0,
    subjects: Annotated[int, Option(min=1, max=99, help="People in the study.")] = 1,
    trials: Annotated[int, Option(help="Flashes a person in the scanner, in four runs.")] = 576,
    task: Annotated[
        Literal["speller", "rest", "blocks"], Option(help="What the person does in the scanner.")
    ] = "speller",
    minutes: Annotated[float, Option(help="Of rest or blocks a person, in four runs.")] = 16.0,
    bold_noise: Annotated[float, Option(help="Standard deviation, in percent.")] = 0.4,
    artefacts: Annotated[
        bool, Option("--artefacts", help="Raw 5 kHz EEG with gradient and pulse artefacts.")
    ] = False,
    text: Annotated[str, Option(help="What the test run spells.")] = "BRAIN",
    write: Annotated[
        str | None, Option(help="With --live: what the person writes when nothing is cued.")
    ] = None,
    imagery: Annotated[
        float, Option(min=0, max=1, help="With --live: how far imagery weakens their mu rhythm.")
    ] = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a person: write a scanner study and a test run, or act as a live amplifier."""
    if live == (out is not None):
        raise RtbciError("Give either a folder for the study, or --live.")
    from rtbci_calibration.simulation.person import Person

    people = [
        Person(seed + n, channels, lapses=lapses, cap_shift_mm=cap_shift) for n in range(subjects)
    ]
    if out is None:
        _stream(people[0], write, imagery)
        return
    from rtbci_calibration.simulation.folder import write_study
    from rtbci_calibration.simulation.study import Protocol

    protocol = Protocol(trials=trials, bold_noise=bold_noise, task=task, minutes=minutes)
    with progress_bars() as progress:
        tests = write_study(
            out, people, protocol, text=text, artefacts=artefacts, progress=progress
        )
    say(f"Wrote a simulated study to {out}, with its ground truth in {out / 'truth'}.")
    spells = task == "speller"
    then = f"replay {tests[0]}, which spells {text}" if spells else f"predict from {tests[0]}"
    say(f"Calibrate on the folder, then {then}.")
    if as_json:
        print_json(
            {"study": str(out), "test_runs": [str(path) for path in tests], "text": text * spells}
        )


def _stream(person: "Person", text: str | None, imagery: float) -> None:
    from rtbci_calibration.simulation.amplifier import SimulatedAmplifier

    with (
        stop_requests() as stop_requested,
        SimulatedAmplifier(person, imagery=imagery) as amplifier,
    ):
        if text:
            amplifier.write(text.upper())
        say(f"Streaming a simulated person as {amplifier.name!r}. Ctrl-C stops.")
        was_watching = None
        while not stop_requested():
            watching = amplifier.problem is None
            if watching != was_watching:
                say("Watching the flashes." if watching else "Waiting for one marker stream.")
            was_watching = watching
            time.sleep(0.2)
