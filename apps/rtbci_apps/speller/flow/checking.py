"""The stage after the yes/no check, which says whether answers can be trusted today."""

from rtbci.speller.calibration.yes_no import Verdict, judge
from rtbci_apps.speller.flow.judging import scored_by
from rtbci_apps.speller.flow.sitting import Sitting, Stages
from rtbci_apps.speller.operator.panel import Action


def judge_check(sitting: Sitting, stages: Stages) -> None:
    """Score the check's recording on another thread, and show the verdict."""
    folder, model = sitting.runs[-1].folder, sitting.start.model
    ways = Action("Enter", "Spell", stages.spell), Action("C", "Recalibrate", stages.calibrate)

    def fail(problem: str) -> None:
        sitting.offer("No result", problem, *ways)

    def show(verdict: Verdict) -> None:
        heading = "Answers can be trusted" if verdict.is_trusted else "Do not trust answers today"
        sitting.offer(heading, verdict.message, *ways)
        if folder:
            folder.log(verdict.message)

    sitting.tell_participant("Rest")
    if not (folder and model):
        fail("The check needs a model, and a folder to record in.")
        return
    sitting.offer("Checking", "This takes a few seconds.")
    sitting.background.start(
        lambda: judge(scored_by(model, folder.recording_path, adapt=False)), show, fail
    )
