"""A whole calibration: the decoder if there are flashes, and the ongoing map if there is fMRI."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.decoding.model import Model, without_flashes
from rtbci.decoding.names import IMAGERY
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.settings import GivenSettings
from rtbci.progress import Progress, silent
from rtbci_calibration.calibration import Calibration, Recipe, calibrate_study, described
from rtbci_calibration.decoders.linked.settings import LinkedSettings
from rtbci_calibration.inputs import Input, Reading, gather, shared_channels
from rtbci_calibration.scanner.contents import Run, Study
from rtbci_calibration.trials import MIN_TARGETS

if TYPE_CHECKING:
    from rtbci_calibration.ongoing.fit import MapFit

NO_DECODER = (
    "The study has too few target and nontarget flashes for a decoder, so this model predicts "
    "fMRI and cannot spell. If it has such flashes, --settings can say which codes mean them."
)


@dataclass(frozen=True, eq=False)
class Parts:
    """A model, and how each of its parts was made."""

    model: Model
    decoder: Calibration | None
    map: MapFit | None

    @property
    def runs(self) -> list[Run]:
        """All that either part was made from."""
        scanned = [scan.run for scan in self.map.scans] if self.map else []
        return list(dict.fromkeys([*(self.decoder.runs if self.decoder else ()), *scanned]))

    def verdicts(self) -> list[str]:
        """What each part is worth, in plain words."""
        said = self.decoder.verdicts() if self.decoder else []
        if self.map:
            from rtbci_calibration.ongoing.verdict import map_verdict

            said.append(map_verdict(self.model.held_out["map"]))
        return said if self.decoder else [*said, NO_DECODER]


def calibrate(
    inputs: Sequence[Input] | Input,
    *,
    decoder: str | None = None,
    linkage: Model | None = None,
    surrogates: int = 10_000,
    progress: Progress = silent,
    settings: GivenSettings = None,
    channels: Sequence[str] | None = None,
    subject: str | Sequence[str] | None = None,
    task: str | None = None,
    mask: Path | str | None = None,
    atlas: Path | str | None = None,
) -> Model:
    """Fit a model to one person's recordings, or to a BIDS folder with or without fMRI.

    Labelled flashes give it a decoder, and fMRI an ongoing map.

    An input is a path, a `Recording`, or MNE's Raw or Epochs. `decoder` is "erp", "linked" or
    "fused"; by default "fused" if there is fMRI or a `linkage` to borrow from another model, and
    else "erp". "imagery" reads trials of imagined movement instead.
    `surrogates` test a new linkage. The rest are the command's options.
    """
    reading = Reading(
        settings=settings,
        subjects=[subject] if isinstance(subject, str) else subject,
        task=task,
        every_scan=True,
        mask=Path(mask) if mask else None,
        atlas=Path(atlas) if atlas else None,
    )
    if isinstance(inputs, str) or not isinstance(inputs, Sequence):
        inputs = [inputs]
    if decoder == IMAGERY:
        from rtbci_calibration.imagery.runs import calibrate_imagery

        return calibrate_imagery(inputs, reading, channels, linkage, progress)
    study = gather(inputs, reading, progress)
    recipe = Recipe(decoder, linkage, channels, LinkedSettings(surrogates))
    return calibrate_parts(study, recipe, progress).model


def calibrate_parts(study: Study, recipe: Recipe, progress: Progress = silent) -> Parts:
    """A lender's map is refined by the study's own fMRI, or else taken over as it is."""
    people = [[*subject.runs, *subject.other_runs] for subject in study.subjects]
    runs, lender = [run for own in people for run in own if run.bold is not None], recipe.lender
    if runs and recipe.decoder is None and not _has_labels(study):
        if lender and not lender.ongoing:
            raise RtbciError(
                "The model given as the linkage has no ongoing map to refine. Leave it out, or "
                "calibrate it again from its scanner study."
            )
        fit = _map(people, runs, recipe, progress)
        model = without_flashes(
            ongoing=fit.map,
            rate_hz=runs[0].recording.rate_hz,
            held_out={"map": fit.summary()},
            settings=described(recipe, runs, scanned=False),
            simulated=study.simulated or (lender is not None and lender.simulated),
        )
        return Parts(model, None, fit)
    lends_map_only = lender is not None and lender.ongoing is not None and lender.linked is None
    decoder = calibrate_study(
        study, replace(recipe, lender=None) if lends_map_only else recipe, progress
    )
    return _with_map(decoder, _map_if_possible(people, runs, recipe, progress), lender)


def _has_labels(study: Study) -> bool:
    recordings = (run.recording for subject in study.subjects for run in subject.runs)
    labels = Counter(flash.is_target for one in recordings for flash in one.flashes)
    return min(labels[True], labels[False]) >= MIN_TARGETS


def _map(
    people: Sequence[Sequence[Run]], runs: Sequence[Run], recipe: Recipe, progress: Progress
) -> MapFit:
    from rtbci_calibration.linkage.surrogates import Surrogates  # both are slow to import
    from rtbci_calibration.ongoing.fit import fit_map

    channels = recipe.channels or shared_channels([run.recording for run in runs])
    surrogates = Surrogates(recipe.linked.surrogates, seed=recipe.linked.seed)
    start = recipe.lender.ongoing if recipe.lender else None
    return fit_map(people, channels, surrogates, start, progress)


def _map_if_possible(
    people: Sequence[Sequence[Run]], runs: Sequence[Run], recipe: Recipe, progress: Progress
) -> MapFit | None:
    """A decoder is not lost for want of a map."""
    try:
        return _map(people, runs, recipe, progress) if runs else None
    except RtbciError as error:
        warnings.warn(f"No ongoing map was learnt. {error}", RtbciWarning, stacklevel=3)
        return None


def _with_map(decoder: Calibration, fit: MapFit | None, lender: Model | None) -> Parts:
    model = decoder.model
    if fit:
        model = replace(model, ongoing=fit.map, held_out=model.held_out | {"map": fit.summary()})
    elif lender and lender.ongoing:
        borrowed = {"map": lender.held_out["map"] | {"borrowed": True}}
        model = replace(model, ongoing=lender.ongoing, held_out=model.held_out | borrowed)
    if lender and lender.ongoing and lender.simulated:
        model = replace(model, simulated=True)
    return Parts(model, replace(decoder, model=model), fit)
