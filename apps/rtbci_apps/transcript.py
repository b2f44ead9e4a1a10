"""What a session's outcomes add up to: the text, and the JSON of `replay` and `listen`."""

from collections import Counter
from pathlib import Path
from typing import Any

from rtbci.session import Outcome, Scored, Selection, Session
from rtbci.speller.text import typed_text


class Transcript:
    """`problems` counts the dropped flashes by cause."""

    def __init__(self, session: Session) -> None:
        self.problems: Counter[str] = Counter()
        self._session = session
        self._scores: list[float | None] = []
        self._selections: list[dict[str, Any]] = []

    def add(self, outcome: Outcome) -> None:
        """Take in the next outcome."""
        if isinstance(outcome, Scored):
            self._scores.append(outcome.score)
            if outcome.problem:
                self.problems[outcome.problem] += 1
        elif isinstance(outcome, Selection):
            fields = "symbol", "confidence", "flashes"
            self._selections.append({name: getattr(outcome, name) for name in fields})

    @property
    def text(self) -> str:
        """What the selections so far type, with the decoder's corrections."""
        session = self._session
        return typed_text(session.symbols[: len(self._selections)], session.opening, session.edits)

    def summary(self) -> dict[str, Any]:
        """The text, each selection as it was decided at the time, and each flash's score."""
        return {
            "decoder": self._session.decoder,
            "text": self.text,
            "selections": self._selections,
            "scores": self._scores,
            "delay_s": self._session.delay_s,
        }


NOT_LEARNT = (
    "The decoder is not yet sure of this person's response, so there is no model. Learning takes "
    "about four attended selections, whose flashes name their symbols."
)


def what_was_learnt(path: Path | None) -> str:
    """Where a run's model is, or why there is none."""
    return f"To go on from what was learnt, pass --model {path}" if path else NOT_LEARNT
