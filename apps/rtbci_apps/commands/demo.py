"""`rtbci demo`: the whole chain on a simulated person."""

from typing import Annotated

import typer

from rtbci_apps.console import JsonFlag, print_json, progress_bars, say


def demo(
    headless: Annotated[bool, typer.Option("--headless", help="Spell in the terminal.")] = False,
    text: Annotated[str, typer.Option(help="What the person spells.")] = "BRAIN",
    seed: Annotated[int, typer.Option(help="Which simulated person.")] = 0,
    predict: Annotated[
        bool, typer.Option("--predict", help="Show the ongoing map instead: rest, and no speller.")
    ] = False,
    preset: Annotated[str, typer.Option(help="typing, centre or listening.")] = "typing",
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
    from rtbci.speller.dialogue.copying import spellable
    from rtbci_apps.speller.flow import demonstration
    from rtbci_calibration.simulation.person import Person

    keys = demonstration.demo_preset(preset)
    target = spellable(text, keys.layout)
    say("The person is simulated, and so are their EEG and fMRI. The decoding is real.")
    person = Person(seed)
    with progress_bars() as progress:
        model = demonstration.scan_and_calibrate(person, progress)
    say(f"Calibrated the {model.decoder} decoder: held-out AUC {model.held_out['auc']:.2f}.")
    pace = f", at {demonstration.TERMINAL_SPEED:g} times real speed" if headless else ""
    say(f"Spelling {target} from EEG alone, over LSL on this machine{pace}.")
    run = demonstration.spell_simulated(person, model, keys, target, window=not headless)
    typed = run.text if run else ""
    if not target.endswith(" "):
        typed = typed.removesuffix(" ")  # which a completion leaves after its word
    if as_json:
        print_json({"target": target, "text": typed, "decoder": model.decoder, "simulated": True})
    else:
        print(typed)
    if typed != target:
        raise RtbciError(f"The demo stopped at {typed!r}, short of {target!r}. Run it again.")
