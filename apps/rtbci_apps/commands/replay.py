"""`rtbci replay`: the live loop on a file."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtbci.errors import RtbciError
from rtbci_apps.console import JsonFlag, print_json, progress_bars, say
from rtbci_apps.decoder_options import Adapt, DecoderName, LinkageFile, ModelFile
from rtbci_apps.study_options import Settings

if TYPE_CHECKING:
    from rtbci.session import Outcome, Session
    from rtbci_apps.transcript import Transcript

_CLEANING_LOOKS_AHEAD = (
    "Removing it takes later EEG, which a replay may not use. Give the file to "
    "`rtbci evaluate --model MODEL`, which cleans it first."
)


def replay(
    recording: Annotated[Path, typer.Argument(help="An EEG file, or the folder of a live run.")],
    model: ModelFile = None,
    linkage: LinkageFile = None,
    decoder: DecoderName = None,
    repetitions: Annotated[
        int | None, typer.Option(min=1, help="Use exactly this many, with no early stopping.")
    ] = None,
    language: Annotated[bool, typer.Option(help="Expect likely letter sequences.")] = True,
    adapt: Adapt = True,
    lsl: Annotated[bool, typer.Option("--lsl", help="Go through real LSL streams.")] = False,
    speed: Annotated[
        float | None,
        typer.Option(help="Times real time. By default 1 with --gui, else as fast as can be."),
    ] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show the speller's windows.")] = False,
    learnt: Annotated[
        Path | None, typer.Option("--save-model", help="Save the model with what it has learnt.")
    ] = None,
    fmri: Annotated[
        Path | None,
        typer.Option("--fmri-out", help="Write each flash's predicted fMRI: .nii.gz or .tsv."),
    ] = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Decode a recording as the live speller would, and print the text."""
    from rtbci.decoding.learning.start import Start
    from rtbci.decoding.model import check_replaceable, load_model
    from rtbci.recordings.replay import replay as replay_directly
    from rtbci.selection.stopping import Stopping
    from rtbci.session import Scored, Session
    from rtbci.speller.language.prediction import language_prior
    from rtbci_apps.transcript import Transcript
    from rtbci_calibration.scanner.eeg.detection import refuse_gradient
    from rtbci_calibration.scanner.single_run import read_uncleaned

    if speed is not None and not speed > 0:
        raise RtbciError(f"--speed is {speed}. Give a number above 0, such as 1 for real time.")
    speed = speed or (1.0 if gui else math.inf)
    own, lent = (load_model(path) if path else None for path in (model, linkage))
    if own and own.imagery:
        from rtbci_apps.imagery.files import replay_trials

        if gui or lsl or learnt or fmri or lent or decoder not in (None, own.decoder):
            raise RtbciError("An imagery model is replayed with --json, --no-adapt or --settings.")
        replay_trials(recording, own, own.imagery, settings, adapt, as_json)
        return
    if gui:
        from rtbci_apps.display_check import require_display

        require_display()
    if learnt:
        check_replaceable(learnt)
    start, run = Start(own, lent, decoder, adapt), read_uncleaned(recording, settings)
    refuse_gradient(run, _CLEANING_LOOKS_AHEAD)
    run = run if language else run.without_priors()
    if fmri:
        from rtbci_apps.prediction.flash_file import PredictedFmriFile

        fmri_file = PredictedFmriFile(fmri, start.route, len(run.flashes))
    stopping, prior = Stopping(repetitions=repetitions), language_prior() if language else None
    session = Session(
        channels=run.channels, rate_hz=run.rate_hz, stopping=stopping, prior=prior, **vars(start)
    )
    if lsl:
        from rtbci.streams.loopback import replay_over_lsl

        outcomes = replay_over_lsl(run, session, speed)
    else:
        outcomes = replay_directly(run, session)
    if gui:
        from rtbci_apps.speller.replay.window import show_replay

        outcomes = iter(show_replay(run, start, session, outcomes, speed))
    transcript, predicted = Transcript(session), []
    for outcome in outcomes if gui else _with_progress(outcomes, len(run.flashes)):
        transcript.add(outcome)
        if fmri and isinstance(outcome, Scored):
            predicted.append(replace(outcome, epoch=None, posterior={}))
    if fmri:
        fmri_file.write(predicted)
        say(f"Wrote {fmri}. It is predicted from EEG, and was not measured.")
    _conclude(session, transcript, learnt, as_json)


def _conclude(
    session: "Session", transcript: "Transcript", learnt: Path | None, as_json: bool
) -> None:
    from rtbci.decoding.learning.delay import describe_delay
    from rtbci.decoding.model import save_model
    from rtbci_apps.transcript import NOT_LEARNT

    for problem, count in transcript.problems.items():
        say(f"Dropped {count} flashes because {problem}.")
    if session.delay_s:
        say(describe_delay(session.delay_s))
    if session.model is None:
        if learnt:
            raise RtbciError(f"{NOT_LEARNT} Replay a longer run, or calibrate.")
        say(f"{NOT_LEARNT} If there is a model, give it with --model.")
    elif learnt:
        save_model(session.model, learnt)
        say(f"Saved the model as {learnt}.")
    if as_json:
        print_json(transcript.summary())
    else:
        print(transcript.text)


def _with_progress(outcomes: "Iterator[Outcome]", n_flashes: int) -> "Iterator[Outcome]":
    from rtbci.session import Scored

    done = 0
    with progress_bars() as progress:
        for outcome in outcomes:
            done += isinstance(outcome, Scored)
            progress("Replaying flashes", done, n_flashes)
            yield outcome
