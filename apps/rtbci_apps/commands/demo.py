"""`rtbci demo`: the whole chain on a simulated person."""

from typing import TYPE_CHECKING, Annotated

import typer

from rtbci_apps.console import JsonFlag, print_json, progress_bars, say

if TYPE_CHECKING:
    from rtbci.paradigm.preset import Preset


def demo(
    headless: Annotated[bool, typer.Option("--headless", help="Spell in the terminal.")] = False,
    text: Annotated[str, typer.Option(help="What the person spells.")] = "BRAIN",
    seed: Annotated[int, typer.Option(help="Which simulated person.")] = 0,
    predict: Annotated[
        bool, typer.Option("--predict", help="Show the ongoing map instead: rest, and no speller.")
    ] = False,
    preset: Annotated[str, typer.Option(help="typing, centre, listening or scanning.")] = "typing",
    as_json: JsonFlag = False,
) -> None:
    """Calibrate a simulated person with fMRI, and watch them spell over LSL."""
    from rtbci_apps.display_check import display_problem

    if not headless and (problem := display_problem()):
        say(f"{problem} The demo goes on in the terminal.")
        headless = True
    if not predict:
        _spell(text, seed, preset, headless, as_json)
        return
    from rtbci_apps.prediction.demonstration import demonstrate

    say("The person is simulated, and so are their EEG and fMRI. The map is really learnt.")
    result = demonstrate(seed, window=not headless)
    if as_json:
        print_json({"target": None, "text": None, "decoder": None, **result})


def _spell(text: str, seed: int, preset: str, headless: bool, as_json: bool) -> None:
    from rtbci.errors import RtbciError
    from rtbci.paradigm.preset import load_preset
    from rtbci.speller.dialogue.copying import spellable

    keys = load_preset(preset)
    target = spellable(text, keys.layout)
    typed, decoder = (_by_switch if keys.way == "scanning" else _by_eeg)(
        keys, target, seed, headless
    )
    if not target.endswith(" "):
        typed = typed.removesuffix(" ")  # which a completion leaves after its word
    if as_json:
        print_json({"target": target, "text": typed, "decoder": decoder, "simulated": True})
    else:
        print(typed)
    if typed != target:
        raise RtbciError(f"The demo stopped at {typed!r}, short of {target!r}. Run it again.")


def _by_switch(keys: "Preset", target: str, seed: int, headless: bool) -> tuple[str, None]:
    from rtbci_apps.speller.flow.switch_demonstration import scan_simulated

    say(f"The person is simulated. They spell {target} by a switch alone, with no EEG.")
    return scan_simulated(keys, target, seed, window=not headless), None


def _by_eeg(keys: "Preset", target: str, seed: int, headless: bool) -> tuple[str, str]:
    from rtbci_apps.speller.flow import demonstration
    from rtbci_calibration.simulation.person import Person

    say("The person is simulated, and so are their EEG and fMRI. The decoding is real.")
    person = Person(seed)
    with progress_bars() as progress:
        model = demonstration.scan_and_calibrate(person, progress)
    say(f"Calibrated the {model.decoder} decoder: held-out AUC {model.held_out['auc']:.2f}.")
    pace = f", at {demonstration.TERMINAL_SPEED:g} times real speed" if headless else ""
    say(f"Spelling {target} from EEG alone, over LSL on this machine{pace}.")
    run = demonstration.spell_simulated(person, model, keys, target, window=not headless)
    return run.text if run else "", model.decoder
