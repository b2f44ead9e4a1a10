import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.ongoing_studies import hybrid
from rtbci import Session, load_model, save_model
from rtbci.errors import RtbciError, RtbciWarning
from rtbci_calibration import calibrate
from rtbci_calibration.calibration import Recipe
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.inputs import Reading, gather
from rtbci_calibration.ongoing.components import components
from rtbci_calibration.ongoing.folds import GAP_S, Volumes
from rtbci_calibration.parts import calibrate_parts
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.study import Study, Subject
from rtbci_calibration.simulation.folder import write_study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study
from tests import resting

SHORT = replace(resting.PROTOCOL, minutes=4, runs=1)


def parts_of(study, **recipe):
    return calibrate_parts(study, Recipe(linked=LinkedSettings(200), **recipe))


def study_of(*runs):
    return Study((Subject("sub-01", runs),))


def test_it_finds_the_driven_voxels_and_no_silent_one():
    model, regions = resting.resting_model(), resting.simulated().truth[0].regions
    figures, summary = model.ongoing.figures, model.held_out["map"]
    assert summary["p_value"] < 0.01 and summary["held_out"] == "runs"
    assert all(figures.is_significant[regions == network].any() for network in range(3))
    assert not figures.is_significant[regions == 3].any()


def test_its_components_have_the_planted_bands_and_signs():
    ongoing, regions = resting.resting_model().ongoing, resting.simulated().truth[0].regions
    found = {}
    for one in components(ongoing):
        band = np.abs(one.spectrum).argmax()
        found[regions[one.loadings.argmax()]] = band, np.sign(one.spectrum[band])
        assert 2.5 < one.delay_s < 7
    assert found == {0: (1, 1), 1: (4, 1), 2: (2, -1)}


@pytest.mark.slow
def test_another_sittings_bold_is_not_predicted():
    runs = resting.simulated().study.subjects[0].runs
    swapped = [replace(run, bold=runs[n - 1].bold) for n, run in enumerate(runs)]
    parts = parts_of(study_of(*swapped))
    assert parts.model.held_out["map"]["p_value"] > 0.05
    assert "not shown to predict" in parts.verdicts()[0]


def test_blocks_of_one_run_are_held_out_with_a_gap():
    fit = parts_of(simulate_study([resting.PERSON], SHORT).study).map
    folds = Volumes(fit.scans).folds()
    assert fit.unit == "blocks" and len(folds) == 5
    for fold in folds:
        train, test = (np.concatenate([s.times_s[rows] for s, rows in side]) for side in fold)
        assert np.abs(np.subtract.outer(train, test)).min() >= GAP_S


@pytest.mark.slow
def test_a_persons_own_run_refines_a_groups_map():
    group = parts_of(simulate_study([Person(n, 12) for n in (0, 1)], SHORT).study).model
    own = simulate_study([resting.PERSON], SHORT).study
    refined = parts_of(own, lender=group).model
    assert group.held_out["map"]["held_out"] == "people"
    assert refined.held_out["map"]["r"] > refined.held_out["map"]["start_r"]
    run = resting.later().recording
    assert resting.accuracy(run, refined) > resting.accuracy(run, group) > 0.3
    table = replace(own.subjects[0].runs[0].bold, space=Space(tuple("abc")))
    with pytest.raises(RtbciError, match="none in common"):
        parts_of(study_of(replace(own.subjects[0].runs[0], bold=table)), lender=group)


def test_a_model_without_a_decoder_is_stored_and_cannot_spell(tmp_path):
    save_model(resting.resting_model(), tmp_path / "map.rtbci")
    model, run = load_model(tmp_path / "map.rtbci"), resting.later().recording
    stored, fresh = resting.predicted(run, model), resting.predicted(run)
    np.testing.assert_allclose(resting.latents(stored), resting.latents(fresh), atol=1e-9)
    for start in ({"model": model}, {"model": None, "linkage": model}):
        with pytest.raises(RtbciError, match="no decoder"):
            Session(channels=run.channels, rate_hz=run.rate_hz, **start)


def test_too_short_a_scan_is_refused():
    with pytest.raises(RtbciError, match="needs 70 s"):
        calibrate(simulate_study([resting.PERSON], replace(SHORT, minutes=1)).study)


@pytest.mark.slow
def test_a_block_study_is_compared_with_its_design_and_with_motion(tmp_path):
    write_study(tmp_path, [resting.PERSON], replace(SHORT, task="blocks", minutes=6))
    stem = tmp_path / "sub-01/func/sub-01_task-blocks_run-1"
    moved_mm = np.random.default_rng(0).gamma(2, 0.05, 360)
    pd.DataFrame({"framewise_displacement": moved_mm}).to_csv(
        f"{stem}_desc-confounds_timeseries.tsv", sep="\t", index=False
    )
    fit = parts_of(gather([tmp_path], Reading(every_scan=True))).map
    regions = resting.simulated().truth[0].regions
    assert fit.controls["task"][regions == 1].mean() > 0.3
    assert abs(fit.controls["task"][regions == 0].mean()) < 0.25
    assert abs(fit.controls["motion"].mean()) < 0.05
    assert {"name", "r", "p_value", "ridge_r", "task_r", "motion_r"} <= fit.regions()[0].keys()


def test_motion_that_drives_the_bold_is_named_in_the_verdict():
    run = simulate_study([resting.PERSON], SHORT).study.subjects[0].runs[0]
    driven = resting.simulated().truth[0].regions == 2
    bold = replace(
        run.bold,
        percent=run.bold.percent[:, driven],
        space=run.bold.space.part(np.flatnonzero(driven)),
    )
    parts = parts_of(study_of(replace(run, bold=bold, motion_mm=5 + bold.percent.mean(axis=1))))
    assert "Head motion alone does as well" in parts.verdicts()[0]


@pytest.mark.slow
def test_a_study_with_flashes_gets_both_parts_from_all_its_runs(tmp_path):
    write_study(tmp_path / "a", [resting.PERSON], Protocol(trials=144, runs=2, voxel_mm=20))
    write_study(tmp_path / "b", [resting.PERSON], replace(SHORT, runs=2))
    for path in (tmp_path / "b").glob("**/*task-rest*"):
        shutil.copy(path, tmp_path / "a" / path.relative_to(tmp_path / "b"))
    next((tmp_path / "a").glob("**/*task-rest_run-2_bold.nii.gz")).write_bytes(b"damaged")
    with pytest.warns(RtbciWarning, match="goes without sub-01_task-rest_run-2"):
        parts = parts_of(gather([tmp_path / "a"], Reading(every_scan=True)))
    assert parts.model.decoder == "fused" and parts.model.held_out["flashes"] == 144
    assert len(parts.map.scans) == 3 and "task_r" in parts.model.held_out["map"]
    borrower = calibrate(next((tmp_path / "a/test").glob("**/*.vhdr")), linkage=parts.model)
    assert borrower.ongoing is parts.model.ongoing and borrower.held_out["map"]["borrowed"]


def test_on_real_eeg_it_is_well_ahead_of_ridge(shared):
    with hybrid(shared / "data/no-gaze/imagery/sub-physionet01") as study:
        assert study.score(calibrate(study.folder, surrogates=20)) > study.ridge_score() + 0.12
