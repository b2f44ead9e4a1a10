"""Typing by a switch alone, against row-column scanning. The typists are simulated.

    python -m benchmarks.scanning

Both get the same boards, completions and rests. The peer's rows and keys stay lit for the time that
suits each typist best, which is found on other sentences.
"""

import warnings

import numpy as np

from benchmarks.shared_data import SHARED
from rtbci import Typing
from rtbci.paradigm import keys
from rtbci.paradigm.preset import load_preset
from rtbci.speller.dialogue.boards import way_back
from rtbci.speller.dialogue.copying import next_key
from rtbci.speller.dialogue.dialogue import Dialogue
from rtbci.speller.language.prediction import Language
from rtbci_apps.console import print_table
from rtbci_calibration.simulation.switch import Reactions

PRESET = load_preset("scanning")
GIVE_UP_S_PER_CHARACTER = 60
ROUNDS_IN_A_ROW = 2  # after which the peer goes back to the rows


TYPISTS = {
    "Quick and sure": Reactions(),
    "Late": Reactions(0.8, 0.2, 0.1, 1.0),
    "Very late, and unsure": Reactions(1.5, 0.4, 0.2, 2.0),
}


def wanted(goal: str, line: str, layout_keys) -> str | None:
    back = next((k for k in (keys.WAKE, keys.CANCEL, "<board:letters>") if k in layout_keys), None)
    return back or next_key(goal, line, layout_keys, completed=line.endswith(" "))


def n_right(goal: str, line: str) -> int:
    return next(n for n, (a, b) in enumerate([*zip(goal, line, strict=False), "ab"]) if a != b)


def ours(typist: Reactions, goals, seed: int = 0) -> float:
    """Correct characters a minute, from a speller that knows nothing of the typist at first."""
    rng, typing = np.random.default_rng(seed), Typing(None, preset=PRESET)
    now_s, right, due, was_lit = 0.0, 0, [], ()
    for goal in goals:
        end_s, before = now_s + GIVE_UP_S_PER_CHARACTER * len(goal), typing.text.rpartition("\n")[2]
        while now_s < end_s:
            view = typing.show(now_s)
            line = view.text.rpartition("\n")[2]
            if line.startswith(before + goal):
                break
            is_new = view.lit and view.lit != was_lit
            is_lit = is_new and wanted(before + goal, line, [*sum(view.rows, ())]) in view.lit
            due = sorted(due + typist.presses_s(now_s, view.duration_s, bool(is_lit), rng))
            now_s, was_lit = now_s + view.duration_s, view.lit
            while due and due[0] <= now_s:
                typing.press(due.pop(0))
        right += max(n_right(before + goal, line) - len(before), 0)
    return 60 * right / now_s


def rows_and_columns(typist: Reactions, goals, dwell_s: float, seed: int = 0) -> float:
    """The same for the usual scanning, whose commands other than boards do nothing here."""
    rng, dialogue = np.random.default_rng(seed), Dialogue(PRESET, Language())
    now_s, right, due, seen = 0.0, 0, [], set()

    def scan(options, key, n_rounds):
        nonlocal now_s, due
        for option in options * n_rounds:
            due = sorted(due + typist.presses_s(now_s, dwell_s, key in option, rng))
            if due and due[0] < now_s + dwell_s:
                now_s = max(due.pop(0), now_s) + PRESET.gap_s[0]
                return option
            now_s += dwell_s
        return ()

    for goal in goals:
        end_s, before = now_s + GIVE_UP_S_PER_CHARACTER * len(goal), dialogue.typed.line
        while now_s < end_s and not dialogue.typed.line.startswith(before + goal):
            layout = dialogue.question(
                0.0, PRESET.reading_s / (PRESET.pause_s + 6 * dwell_s)
            ).screen.layout
            new, seen = set(layout.symbols) - seen if seen else set(), set(layout.symbols)
            now_s += PRESET.pause_s + PRESET.reading_s * sum(len(key.split()) for key in new)
            due, key = (
                [],
                way_back(layout) or wanted(before + goal, dialogue.typed.line, layout.symbols),
            )
            rows = [kept for row in layout.rows if (kept := [k for k in row if k in seen])]
            chosen = ()
            while not chosen and now_s < end_s:
                chosen = scan([[k] for k in scan(rows, key, 1)], key, ROUNDS_IN_A_ROW)
            if chosen and (not keys.is_command(chosen[0]) or keys.board_of(chosen[0])):
                dialogue.answer(chosen[0], 0.0, was_attended=True)
        right += max(n_right(before + goal, dialogue.typed.line) - len(before), 0)
    return 60 * right / now_s


def compare(typist: Reactions, goals, others) -> tuple[float, float, float]:
    """Ours, the peer's, and the peer's dwell."""
    dwells_s = [typist.delay_s + n * typist.spread_s for n in (1.5, 2.5, 3.5)]
    best_s = max(dwells_s, key=lambda dwell_s: rows_and_columns(typist, others, dwell_s, 1))
    return ours(typist, goals), rows_and_columns(typist, goals, best_s), best_s


def main() -> None:
    warnings.simplefilter("ignore")
    sentences = [f"{line} " for line in (SHARED / "data/sentences.txt").read_text().splitlines()]
    rows = [(name, *compare(one, sentences[:12], sentences[-4:])) for name, one in TYPISTS.items()]
    header = "Typist", "rtbci", "Rows and columns", "Its dwell, s"
    print_table("Simulated: correct characters a minute", header, rows)


if __name__ == "__main__":
    main()
