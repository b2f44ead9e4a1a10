import json

import nibabel
import numpy as np
import pandas as pd
import pytest

from benchmarks.deconvolution_accuracy import make_hybrid, trial_amplitudes
from benchmarks.planted_bold import correlations, plant
from rtbci_calibration.hemodynamics import simulate_bold
from tests.calibration.scanner.images import AFFINE, save_image


@pytest.mark.slow
def test_on_real_bold_the_blind_estimate_follows_events_better_than_wiener(
    shared, rtbci_cli, tmp_path
):
    source = shared / "data/bold/event_related_fmri.csv"
    assert rtbci_cli("deconvolve", source, "-o", tmp_path / "out.csv", "--tr", 2).returncode == 0
    given, found = pd.read_csv(source), pd.read_csv(tmp_path / "out.csv")
    assert list(found) == ["bold", "events"]
    assert found["events"].equals(given["events"])
    assert np.corrcoef(found["bold"], given["events"] > 0)[0, 1] > 0.18


def test_a_real_image_keeps_its_grid_and_gets_the_given_tr(shared, rtbci_cli, tmp_path):
    source, out = shared / "data/bold/subj0_bold_session0.nii.gz", tmp_path / "out.nii"
    done = rtbci_cli("deconvolve", source, "-o", out, "--tr", 2.4, "--json")
    assert "header says 1 s" in done.stderr
    assert json.loads(done.stdout) == {"series": 1272, "volumes": 125, "tr_s": 2.4, "diverged": []}
    given, found = nibabel.load(source), nibabel.load(out)
    assert found.shape == given.shape
    assert found.header.get_zooms() == pytest.approx((3, 3, 3, 2.4))
    np.testing.assert_array_equal(np.any(found.dataobj, axis=3), np.any(given.dataobj, axis=3))


def test_each_voxels_input_lands_in_its_place_and_a_diverged_one_is_named(rtbci_cli, tmp_path):
    made = plant(600, 0.5, series=12, noise_sd=0.1)
    values = (1000 + 10 * made.bold).T.reshape(3, 2, 2, -1)
    values[2, 1, 1, 300] = 9000
    image = nibabel.Nifti1Image(values, AFFINE, dtype=np.int16)
    image.to_filename(tmp_path / "run.nii.gz")
    pd.DataFrame(made.stimulus, columns=["onset", "duration"]).to_csv(tmp_path / "events.csv")
    options = ["--tr", 0.5, "--events", "events.csv", "--parameters", "fit.tsv"]
    done = rtbci_cli("deconvolve", "run.nii.gz", "-o", "out.nii.gz", *options, cwd=tmp_path)
    assert "Diverged: voxel 2,1,1" in done.stderr

    found = nibabel.load(tmp_path / "out.nii.gz")
    np.testing.assert_array_equal(found.affine, AFFINE)
    volumes = (made.stimulus[:, 0] / 0.5).astype(int)
    series = found.get_fdata().reshape(12, -1).T[:, :11]
    amplitudes = series[volumes] + series[volumes + 1]
    assert correlations(amplitudes, made.amplitudes[:, :11]).min() > 0.75
    fit = pd.read_csv(tmp_path / "fit.tsv", sep="\t")
    assert fit["diverged"].tolist() == [0] * 11 + [1]
    assert np.corrcoef(fit["transit_s"][:11], made.parameters[:11, 2])[0, 1] > 0.7


@pytest.mark.parametrize(("out", "message"), [("run.nii", "overwrite"), ("out.png", ".nii.gz")])
def test_a_bad_output_is_refused_and_the_input_survives(rtbci_cli, tmp_path, out, message):
    source = save_image(tmp_path / "run.nii", np.random.default_rng(0).random((2, 2, 2, 30)))
    before = source.read_bytes()
    done = rtbci_cli("deconvolve", source, "-o", out, cwd=tmp_path)
    assert done.returncode == 1
    assert message in done.stderr
    assert source.read_bytes() == before


@pytest.mark.slow
def test_trial_amplitudes_follow_the_oddball_drive_of_a_hybrid_study(shared, tmp_path):
    make_hybrid("guger08", tmp_path)
    for _, of_region, of_voxels, _ in trial_amplitudes(tmp_path):
        assert min(of_region, of_voxels) >= 0.85


def test_slice_time_and_unsteady_volumes_leave_the_estimate_on_the_events_clock(
    rtbci_cli, tmp_path
):
    drive = np.zeros((4000, 1))
    onsets = np.cumsum(np.random.default_rng(0).integers(3, 8, 30)) * 20
    drive[onsets] = 10
    percent = simulate_bold(drive, 0.1)[15::20]
    values = 1000 + 10 * percent + np.random.default_rng(1).normal(0, 1, (200, 2))
    values[:2] *= [[1.3], [1.1]]
    pd.DataFrame(values, columns=["a", "b"]).to_csv(tmp_path / "run.csv", index=False)
    (tmp_path / "run.json").write_text('{"RepetitionTime": 2, "StartTime": 1.5}')
    pd.DataFrame({"onset": onsets / 10}).to_csv(tmp_path / "events.csv", index=False)
    done = rtbci_cli(
        "deconvolve", "run.csv", "--events", "events.csv", "-o", "out.csv", cwd=tmp_path
    )
    assert "first 2 volumes" in done.stderr
    estimate = pd.read_csv(tmp_path / "out.csv").a
    assert np.corrcoef(estimate, drive[::20, 0])[0, 1] > 0.9
