"""Which files of a BIDS study make up one run."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from rtbci.errors import RtbciError, RtbciWarning
from rtbci_calibration.scanner.bids.entities import (
    EEG_ENDINGS,
    IMAGE_ENDINGS,
    RUN_ENTITIES,
    BidsFile,
    find_files,
)
from rtbci_calibration.scanner.bids.versions import is_preprocessed, one_version

_BOLD_SUFFIXES = ("bold", "bold_preproc", "timeseries")
_BOLD_ENDINGS = (*IMAGE_ENDINGS, ".tsv")
_ACQUISITION_ENTITIES = (*RUN_ENTITIES, "acq", "dir", "rec")


@dataclass(frozen=True)
class BoldFiles:
    """A run's BOLD. `raw` is where its raw image lies or would lie, and inherits its sidecars."""

    data: BidsFile
    raw: BidsFile
    mask: Path | None
    confounds: Path | None
    motion: Path | None = None
    """A table that may tell how the head moved. It is not regressed out."""

    def metadata(self) -> dict[str, Any]:
        """The raw sidecars, overridden by those of a derivative."""
        raw, own = self.raw.metadata(), self.data.metadata()
        if self.data.suffix == "bold_preproc":  # fMRIPrep then corrected slices without saying so
            raw.pop("SliceTiming", None)
        return raw | own


@dataclass(frozen=True)
class RunFiles:
    """A run's raw EEG, a corrected copy of it under derivatives/, and its BOLD."""

    eeg: BidsFile
    corrected_eeg: BidsFile | None
    bold: BoldFiles | None


def find_eeg(root: Path) -> list[BidsFile]:
    """Every raw EEG recording of the study."""
    return find_files(root, ("sub-*/eeg", "sub-*/ses-*/eeg"), ["eeg"], EEG_ENDINGS)


def pair_runs(recordings: Sequence[BidsFile], derived: Sequence[BidsFile]) -> list[RunFiles]:
    """Give each recording the files that share its subject, session, task and run."""
    root = recordings[0].root
    raw = find_files(root, ("sub-*/func", "sub-*/ses-*/func"), _BOLD_SUFFIXES, _BOLD_ENDINGS)
    scans = _by_subject([*raw, *derived], _BOLD_SUFFIXES, _BOLD_ENDINGS)
    copies = _by_subject(derived, ("eeg", "eeg_pp"), EEG_ENDINGS)
    candidates = {eeg: _fitting(eeg, scans[eeg.entities["sub"]]) for eeg in recordings}
    images = [f for f in derived if "bold" in f.suffix.split("_") and _ends(f, IMAGE_ENDINGS)]
    runs = []
    for eeg, found in one_version(candidates, images).items():
        own = (c for c in copies[eeg.entities["sub"]] if eeg.agrees_with(c, _ACQUISITION_ENTITIES))
        bold = _with_companions(_only(eeg, found), eeg) if found else None
        runs.append(RunFiles(eeg, next(own, None), bold))
        if not candidates[eeg] and any(
            eeg.agrees_with(s, ["task"]) for s in chain(*scans.values())
        ):
            message = f"No BOLD has the subject, session and run of {eeg.path.name}: EEG only."
            warnings.warn(message, RtbciWarning, stacklevel=2)
    _check_pairs(runs)
    return runs


def _ends(file: BidsFile, endings: tuple[str, ...]) -> bool:
    return file.path.name.lower().endswith(endings)


def _by_subject(
    files: Sequence[BidsFile], suffixes: Sequence[str], endings: tuple[str, ...]
) -> dict[str, list[BidsFile]]:
    found = defaultdict(list)
    for file in (f for f in files if _ends(f, endings) and f.suffix in suffixes):
        names = file.entities
        is_signal = names.get("desc") != "confounds" and names.get("part", "mag") == "mag"
        if is_signal and "sub" in names and not _ends(file, (".dtseries.nii",)):
            found[names["sub"]].append(file)
    return found


def _fitting(eeg: BidsFile, scans: Sequence[BidsFile]) -> list[BidsFile]:
    """The scans of the same run; of those, the ones with the same `acq` label if there are any."""
    same_run = [scan for scan in scans if eeg.agrees_with(scan)]
    return [scan for scan in same_run if eeg.agrees_with(scan, ["acq"])] or same_run


def _only(eeg: BidsFile, scans: Sequence[BidsFile]) -> BidsFile:
    if len(scans) > 1:
        raise RtbciError(
            f"{eeg.path.name} could go with {' or '.join(scan.path.name for scan in scans)}. "
            "Give the EEG and its BOLD the same run or acq label, or move the others away."
        )
    return scans[0]


def _with_companions(bold: BidsFile, eeg: BidsFile) -> BoldFiles:
    def beside(patterns: Sequence[str], keys: Sequence[str]) -> Path | None:
        paths = sorted(path for pattern in patterns for path in bold.path.parent.glob(pattern))
        files, wanted = (BidsFile(p, bold.root) for p in paths), [*map(bold.entities.get, keys)]
        return next((f.path for f in files if [*map(f.entities.get, keys)] == wanted), None)

    # Combined echoes inherit from the first, as the raw files have no sidecar without one.
    name = "_".join(f"{key}-{value}" for key, value in ({"echo": "1"} | bold.entities).items())
    folders = [f"{key}-{bold.entities[key]}" for key in ("sub", "ses") if key in bold.entities]
    raw = BidsFile(eeg.root.joinpath(*folders, "func", f"{name}_bold.nii"), eeg.root)
    confounds = beside(("*_desc-confounds_*.tsv", "*_bold_confounds.tsv"), _ACQUISITION_ENTITIES)
    if not is_preprocessed(bold):
        return BoldFiles(bold, raw, mask=None, confounds=None, motion=confounds)
    masks = ("*_desc-brain_mask.nii*", "*_brainmask.nii*")
    mask = beside(masks, (*_ACQUISITION_ENTITIES, "space", "res"))
    return BoldFiles(bold, raw, mask=mask, confounds=confounds, motion=confounds)


def _check_pairs(runs: Sequence[RunFiles]) -> None:
    owners: dict[Path, BidsFile] = {}
    for run in runs:
        if run.bold and (other := owners.setdefault(run.bold.data.path, run.eeg)) != run.eeg:
            raise RtbciError(
                f"{run.bold.data.path.name} could go with {other.path.name} or "
                f"{run.eeg.path.name}. Give each EEG and its BOLD a run label of their own."
            )
