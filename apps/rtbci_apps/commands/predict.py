"""`rtbci predict`: the ongoing map on a file, or live."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtbci.errors import RtbciError
from rtbci_apps import stream_options as live
from rtbci_apps.console import JsonFlag, print_json, say
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.study_options import Settings

if TYPE_CHECKING:
    from rtbci.decoding.model import Model
    from rtbci.recordings.recording import Recording
    from rtbci_apps.prediction.run import Predicted, Predicting

_CLEANING_LOOKS_AHEAD = (
    "Removing it takes later EEG, which a prediction may not use. Give EEG that has been cleaned, "
    "or see the held-out predictions in the report of `rtbci calibrate`."
)


def predict(
    model: Annotated[Path, typer.Option(help="A model that was calibrated with fMRI.")],
    recording: Annotated[
        Path | None, typer.Argument(help="An EEG file or a run's folder. Without one: live.")
    ] = None,
    every: Annotated[float, typer.Option(help="Seconds between predictions.")] = 1.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write them here: .tsv, .csv or .nii.gz.")
    ] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show them as they happen.")] = False,
    region: Annotated[
        list[str] | None, typer.Option(help="One to show; repeat it. The first gets the bar.")
    ] = None,
    adapt: Annotated[bool, typer.Option(help="Follow the electrodes' gains.")] = True,
    speed: Annotated[float, typer.Option(help="A file with --gui: times real time.")] = 1.0,
    settings: Settings = None,
    out: Annotated[Path, typer.Option(help="Live: where each run gets its folder.")] = Path("runs"),
    name: Annotated[str, typer.Option(help="Live: the stream to send.")] = "rtbci-predicted-bold",
    stream: live.StreamName = None,
    board: live.BoardName = None,
    port: live.Port = None,
    address: live.Address = None,
    channels: live.Channels = None,
    unit: live.Unit = None,
    rate: live.Rate = None,
    wait: live.Wait = 30.0,
    end_after: live.EndAfter = None,
    network: live.Network = False,
    as_json: JsonFlag = False,
) -> None:
    """Predict fMRI from ongoing EEG, in a file or live. It needs no markers."""
    with stop_requests() as stopped:
        from rtbci.decoding.model import load_model, ongoing_map
        from rtbci_apps.prediction import run
        from rtbci_apps.prediction.regions import named_series

        if not speed > 0:
            raise RtbciError(f"--speed is {speed}. Give a number above 0, such as 1 for real time.")
        if recording and any((stream, board, channels, unit, rate)):
            raise RtbciError(
                "--stream, --board, --channels, --unit and --rate describe a live stream. For a "
                "recording, say such things in --settings."
            )
        fitted = load_model(model)
        shown = named_series(ongoing_map(fitted), region)
        if gui:
            from rtbci_apps.display_check import require_display

            require_display()
        how = run.Predicting(every, adapt, output, shown if gui else None)
        _say_worth(fitted)
        if recording:
            eeg = _read(recording, settings)
            done = run.predict_recording(eeg, fitted, how, speed if gui else math.inf, stopped)
        else:
            from rtbci.streams.network import configure

            configure(network)
            given = live.overrides(channels, unit, rate, settings)
            with live.eeg_source(stream, board, port, address) as source:
                amplifier = run.Amplifier(source, given, out, name, wait, end_after)
                done = run.predict_live(amplifier, fitted, how, stopped)
    _conclude(done, fitted, how, as_json)


def _read(path: Path, settings: Path | None) -> "Recording":
    from rtbci.recordings.read import read_eeg
    from rtbci_calibration.scanner.eeg.detection import refuse_gradient

    recording = read_eeg(path, settings)
    refuse_gradient(recording, _CLEANING_LOOKS_AHEAD)
    return recording


def _say_worth(model: "Model") -> None:
    from rtbci_calibration.ongoing.verdict import map_verdict

    figures = model.held_out["map"]
    whose = "For those whom it was borrowed from" if figures.get("borrowed") else "At calibration"
    say(f"{whose}{', on simulated data' * model.simulated}: {map_verdict(figures)}")


def _conclude(done: "Predicted", model: "Model", how: "Predicting", as_json: bool) -> None:
    from rtbci.decoding.model import ongoing_map
    from rtbci.files.tables import table_text
    from rtbci_apps.prediction.ongoing_file import as_table

    series, n_rows = ongoing_map(model).series, len(done.predictions)
    if done.n_missing:
        say(f"Warning: {done.n_missing:,} of {n_rows:,} predictions are missing for want of EEG.")
    if how.output:
        say(f"Wrote {how.output}. It is predicted from EEG, and was not measured.")
    if done.folder:
        say(f"The run is in {done.folder}.")
    if as_json:
        print_json(
            {
                "predictions": n_rows,
                "missing": done.n_missing,
                "every_s": how.every_s,
                "series": len(series.names),
                "output": how.output and str(how.output),
                "folder": done.folder and str(done.folder),
                "simulated": done.simulated,
            }
        )
    elif not (how.output or done.folder or how.regions):
        sys.stdout.write(table_text(as_table(done.predictions, series.few())))
