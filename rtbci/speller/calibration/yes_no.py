"""Can this person answer today? Questions whose answers are known, and a test of their answers."""

from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from rtbci.errors import RtbciError
from rtbci.paradigm import keys
from rtbci.paradigm.preset import Preset
from rtbci.session import Scored
from rtbci.speller.alphabets import alphabet_of
from rtbci.speller.calibration.cueing import Cueing
from rtbci.speller.screen import Screen, Step

QUESTIONS = {
    "Is snow white?": True,
    "Is fire hot?": True,
    "Can birds fly?": True,
    "Is water wet?": True,
    "Do fish swim?": True,
    "Is sugar sweet?": True,
    "Is grass blue?": False,
    "Is ice hot?": False,
    "Can dogs read?": False,
    "Is the sun square?": False,
    "Do stones float?": False,
    "Is milk black?": False,
}
_REPETITIONS, _THINKING_S = 15, 5.0
_ALPHA, _MOST_WRONG = 0.01, 1
_NO_VERDICT_ON_THEM = (
    "This shows nothing about whether the person is aware or understands: many who do give no "
    "response that EEG can read, and it changes from hour to hour. Try again later, or another way."
)


class YesNoCheck(Cueing):
    """Asks each question once, and flashes yes and no equally often. No answer is shown."""

    def __init__(self, preset: Preset, language: str = "en", seed: int | None = None) -> None:
        alphabet = alphabet_of(language)
        yes, no = keys.phrase_key(alphabet.yes), keys.phrase_key(alphabet.no)
        rows = f"{yes} <word> {keys.decoy_key(1)}", f"{keys.decoy_key(2)} <word> {no}"
        board: dict[str, object] = {
            "rows": rows,
            "boards": {},
            "every_board": "",
            "trigger_key": None,
        }
        timing = {"pattern": "single", "calibration_repetitions": _REPETITIONS, "cue_s": 0.0}
        self._asked = np.random.default_rng(seed).permutation(list(QUESTIONS)).tolist()
        cues = [yes if QUESTIONS[question] else no for question in self._asked]
        super().__init__(preset.model_copy(update=board | timing), cues, seed=seed)

    def _cue(self, screen: Screen, number: int) -> Generator[Step, None, bool]:
        question = self._way.preset.translated(self._asked[number])
        screen = replace(screen, text="", goal="", message=question)
        self._timeline.act(keys.TELL, question)
        yield from self._timeline.wait(screen, _THINKING_S)
        for step in self._way.cue(replace(screen, cue=self.cues[number])):
            yield replace(step, screen=replace(step.screen, cue=None), actions=())
        return not self._timeline.interruptions


@dataclass(frozen=True)
class Verdict:
    """`p_value` is the chance of answers that go this well with the truth, if the EEG did not."""

    n_right: int
    n_asked: int
    p_value: float

    @property
    def is_trusted(self) -> bool:
        """Better than chance is not enough: nearly all must be right."""
        return self.p_value <= _ALPHA and self.n_asked - self.n_right <= _MOST_WRONG

    @property
    def message(self) -> str:
        """For the carer."""
        found = f"{self.n_right} of {self.n_asked} answers were right (p = {self.p_value:.3f})."
        if self.is_trusted:
            return f"{found} Ask anything that matters twice, once the other way round."
        return f"{found} {_NO_VERDICT_ON_THEM}"


def verdict_of(contrasts: Sequence[float], is_first: Sequence[bool]) -> Verdict:
    """From each question's score of one answer less the other's, and whether that one was true.

    The test deals the true answers out in every other way. So a person, or a decoder, that always
    prefers one answer does not pass.
    """
    values, truth = np.array(contrasts), np.array(is_first)
    sums = np.array(
        [values[[*some]].sum() for some in combinations(range(len(values)), truth.sum())]
    )
    p_value = float(np.mean(sums >= values[truth].sum() - 1e-12))
    return Verdict(int(np.sum((values > 0) == truth)), len(values), p_value)


def judge(scored: Sequence[Scored]) -> Verdict:
    """The verdict on a check's flashes. A question that was interrupted does not count."""
    by_question: dict[int, dict[tuple[str, bool], list[float]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for one in scored:
        if one.score is not None and not any(map(keys.is_decoy, one.flash.symbols)):
            answer = one.flash.symbols[0], bool(one.flash.is_target)
            by_question[one.flash.selection][answer].append(one.score)
    whole = [
        sorted(answers.items())
        for answers in by_question.values()
        if len(answers) == 2 and min(map(len, answers.values())) >= _REPETITIONS - 2
    ][-len(QUESTIONS) :]
    if len(whole) < len(QUESTIONS) - 2:
        raise RtbciError(
            f"Only {len(whole)} questions had good EEG to the end. Run the check again."
        )
    contrasts = [float(np.mean(first) - np.mean(second)) for (_, first), (_, second) in whole]
    return verdict_of(contrasts, [answers[0][0][1] for answers in whole])
