import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from rtbci.errors import RtbciError
from rtbci_apps.reports.experiments import add_experiments, print_experiments
from rtbci_apps.reports.page import Page
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.evaluation.experiments.features import peak_features
from rtbci_calibration.evaluation.experiments.suite import run_experiments
from rtbci_calibration.scanner.study import Study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study


def with_runs(subject, change):
    return replace(subject, runs=tuple(map(change, subject.runs)))


@pytest.fixture(scope="module")
def study():
    """Two simulated people, and a third whose EEG is noise."""
    protocol = Protocol(trials=180, runs=3, voxel_mm=20)
    study = simulate_study([Person(seed) for seed in (2, 3, 4)], protocol).study
    rng = np.random.default_rng(0)

    def to_noise(run):
        noise = 10 * rng.standard_normal(run.recording.eeg_uv.shape)
        return replace(run, recording=replace(run.recording, eeg_uv=noise))

    return replace(study, subjects=(*study.subjects[:2], with_runs(study.subjects[2], to_noise)))


@pytest.fixture(scope="module")
def result(study):
    return run_experiments(study, LinkedSettings(surrogates=200))


@pytest.mark.slow
def test_no_eeg_decoder_finds_anything_in_noise_though_the_fmri_is_clear(result):
    aucs = {name: one.auc for name, one in result.subjects[2].decoders.items()}
    assert min(aucs.pop("Measured fMRI"), aucs.pop("fMRI subspace")) > 0.85
    assert len(aucs) == 6
    assert max(aucs.values()) < 0.65  # two and a half standard errors above chance


@pytest.mark.slow
def test_estimated_fmri_decodes_people_whose_eeg_responds(result):
    for name in ("fMRI from sparse HOPLS", "fMRI from full HOPLS", "erp", "fused"):
        assert np.mean([one.decoders[name].auc for one in result.subjects[:2]]) > 0.65


@pytest.mark.slow
def test_a_linkage_transfers_only_to_eeg_that_responds(result):
    def auc(borrower, lender):
        lent = [t for t in result.transfers if t.borrower == borrower and lender in t.lenders]
        return np.mean([(one.unchanged.auc, one.recalibrated.auc) for one in lent], axis=0)

    assert (auc("sub-01", "sub-02") + auc("sub-02", "sub-01")).min() / 2 > 0.62
    assert auc("sub-03", "sub-01").max() < 0.62


@pytest.mark.slow
def test_results_reach_json_the_terminal_and_a_page_marked_as_simulated(result, tmp_path, capsys):
    assert json.loads(json.dumps(asdict(result)))["subjects"][0]["name"] == "sub-01"
    print_experiments(result)
    printed = capsys.readouterr()
    assert "(simulated)" in printed.out
    assert "needs 5 scanned subjects" in printed.err
    page = Page("Experiments")
    add_experiments(page, result)
    page.write(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Leave one subject out" in html
    assert html.count("<img") == 2


def test_a_study_without_fmri_is_refused(study):
    unscanned = with_runs(study.subjects[0], lambda run: replace(run, bold=None))
    with pytest.raises(RtbciError, match="need fMRI"):
        run_experiments(Study((unscanned,)))


def test_peak_features_ignore_what_lies_outside_the_p300_window():
    times_s = np.arange(80) / 100
    epoch = np.where(times_s == 0.1, 9, 0) + np.where(times_s == 0.34, 4, 0)
    assert peak_features(epoch[None, None], times_s).tolist() == [[[4, 0.34]]]
