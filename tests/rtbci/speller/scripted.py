"""A speller whose decoder's outcomes a test makes up."""

from dataclasses import replace

from rtbci import Selection, SelectionStart, Typing
from tests.people import PERSON, erp_model


def steps_of(driver):
    while not driver.is_over:
        yield driver.next_step()


class Scripted:
    def __init__(self, language=None, **options):
        self.typing = Typing(
            erp_model(), PERSON.channels, PERSON.rate_hz, language=language, seed=0, **options
        )
        self.actions, self.symbols, self.start, self.screen = [], [], None, None

    def steps(self):
        for step in steps_of(self.typing):
            self.actions += step.actions
            self.screen = step.screen
            self.start = next((e for e in step.events if isinstance(e, SelectionStart)), self.start)
            yield step

    def answer(self, symbol):
        self.symbols.append(symbol)
        self.typing.take([Selection(self.start.selection, symbol, 1.0, 1)])
        self.start = None

    def review(self, **changes):
        review = replace(self.typing.session.review(), symbols=tuple(self.symbols))
        self.typing.take([replace(review, **changes)])

    def choose(self, *symbols, skip=0):
        """Answer a selection with each symbol, which must be on offer, and leave `skip` more
        unanswered. Gives the board after them."""
        for symbol in symbols:
            self._await_selection()
            assert symbol is None or symbol in self.start.prior
            self.answer(symbol)
        for _ in range(skip):
            self._await_selection()
            self.start = None
        self._await_selection()
        return self.screen.layout.rows

    def _await_selection(self):
        steps = self.steps()
        while self.start is None:
            next(steps)
