"""The stage that fits a model to the calibrations of a sitting, and says what it is worth."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtbci.decoding.model import Model
from rtbci_apps.speller.flow.judging import Fitted, fit
from rtbci_apps.speller.flow.remedies import WHAT_MAY_HELP, remedies
from rtbci_apps.speller.flow.sitting import Sitting, Stages
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.style.plain_words import about, letters_per_minute

_CHECK = "Check the electrodes, and that the person counts each flash of the framed key."


class Fitting:
    """`fitted` is the latest result, and `progress` says how far a running fit has come."""

    def __init__(self, sitting: Sitting, stages: Stages) -> None:
        self._sitting, self._stages = sitting, stages
        self.fitted: Fitted | None = None
        self.progress = ""
        self._rival: Model | None = None
        self._stored: Model | None = None

    def start_afresh(self) -> None:
        """Leave the calibrations so far out of the next model, which must beat today's."""
        sitting, profile = self._sitting, self._sitting.options.profile
        sitting.calibrations = []
        self._rival = sitting.start.model if sitting.is_sound else None
        if profile and profile.model_path:
            self._rival = profile.model()
        self._stored = self._rival if profile and profile.model_path else None

    def begin(self) -> None:
        """Fit on another thread, unless the EEG is a scanner's."""
        sitting = self._sitting
        if sitting.options.preset.trigger_key:
            advice = "Scanner EEG needs cleaning first: give it and the BOLD to rtbci calibrate."
            sitting.offer("Calibration recorded", advice)
            sitting.tell_participant("Finished")
            return
        sitting.offer("Fitting", "Working out the person's response. This takes a few seconds.")
        sitting.tell_participant("Rest")
        paths = [run.folder.recording_path for run in sitting.calibrations if run.folder]
        sitting.background.start(lambda: self._fit_to(paths), self._judge, self._failed)

    def _fit_to(self, paths: Sequence[Path]) -> Fitted:
        def report(task: str, done: int, total: int) -> None:
            self.progress = f"{task}: {done} of {total}"

        try:
            return fit(paths, self._sitting.options.start, self._rival, report)
        finally:
            self.progress = ""

    def _failed(self, problem: str) -> None:
        sitting, stages = self._sitting, self._stages
        ways = [Action("Enter", "More letters", stages.calibrate_more)]
        if sitting.start.model:
            ways.append(Action("S", "Spell as before", stages.spell))
        advice = f"There is too little to learn from so far. {_CHECK}"
        sitting.offer("No model yet", advice, *ways, detail=problem)

    def _judge(self, fitted: Fitted) -> None:
        sitting, stages, self.fitted = self._sitting, self._stages, fitted
        model = self._rival if fitted.is_beaten and self._rival else fitted.model
        sitting.is_sound = fitted.is_beaten or fitted.is_sound
        sitting.go_on_with(model, None if fitted.is_beaten else fitted.path)
        if (profile := sitting.options.profile) and sitting.is_sound:
            if model is not self._stored:
                profile.replace_model(model)
            self._stored, sitting.options = model, replace(sitting.options, own_model=True)
        heading, advice = self._verdict(fitted)
        ways: tuple[Action, ...]
        if fitted.good_enough or (fitted.is_beaten and fitted.is_sound):
            ways = (
                Action("Enter", "Spell", stages.spell),
                Action("M", "More letters", stages.calibrate_more),
            )
        else:
            ways = (
                Action("Enter", "More letters", stages.calibrate_more),
                Action("S", "Spell anyway", stages.spell),
                *remedies(sitting, stages),
            )
            advice += f" {WHAT_MAY_HELP}"
        sitting.offer(heading, advice, *ways, detail=fitted.message)

    def _verdict(self, fitted: Fitted) -> tuple[str, str]:
        rate = about(letters_per_minute(fitted.model, self._sitting.options.preset))
        stays = " The earlier calibration stays in use." if fitted.is_beaten else ""
        if not fitted.is_sound:
            return "More letters needed", f"No response shows yet. {_CHECK}{stays}"
        if fitted.is_beaten:
            return "Ready to spell", f"This calibration is no better than the last.{stays}"
        if not fitted.good_enough:
            return "More letters needed", f"Typing would be slow: {rate}. More letters may help."
        better = " That is better than before." if self._rival else ""
        return "Ready to spell", f"Expect {rate}.{better}"
