import json

import nibabel
import numpy as np
import pandas as pd
import pytest
from nilearn.datasets import load_mni152_brain_mask

from rtbci.errors import RtbciError
from rtbci.recordings.read import read_recording
from rtbci_calibration.hemodynamics.hrf import double_gamma
from rtbci_calibration.scanner.study import read_study
from rtbci_calibration.simulation.bold import REGIONS, brain_space
from rtbci_calibration.simulation.folder import write_study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study
from rtbci_calibration.trials import cut_trials

SMALL = Protocol(trials=24, runs=2)


@pytest.fixture(scope="module")
def lapsing():
    simulated = simulate_study([Person(0, lapses=0.4)], Protocol(trials=400, runs=1))
    return simulated.study.subjects[0].runs[0], simulated.truth[0]


def test_lapses_take_away_the_p300_and_the_bold_but_not_the_label(lapsing):
    run, truth = lapsing
    trials = cut_trials([run.recording])
    missed = trials.is_target & ~truth.noticed
    assert 0.25 < missed.sum() / trials.is_target.sum() < 0.55
    assert not truth.noticed[~trials.is_target].any()

    late = (trials.spec.times_s > 0.3) & (trials.spec.times_s < 0.45)
    p300_uv = trials.epochs[:, trials.channels.index("Pz"), late].mean(axis=1)
    assert p300_uv[truth.noticed].mean() > 4 > p300_uv[missed].mean()

    volumes_s = run.first_volume_s + run.bold.tr_s * np.arange(len(run.bold.percent))
    lags_s = np.subtract.outer(volumes_s, [flash.onset_s for flash in trials.flashes])
    responses = double_gamma(np.clip(lags_s + 1, 0, 32).ravel()).reshape(lags_s.shape)
    design = np.c_[responses @ truth.noticed, responses @ missed, np.ones(len(volumes_s))]
    oddball, silent = (
        np.linalg.lstsq(design, run.bold.percent[:, truth.regions == REGIONS.index(name)])[0].mean(
            1
        )
        for name in ("oddball", "silent")
    )
    assert oddball[0] > 4 * abs(oddball[1])
    assert oddball[0] > 20 * abs(silent[0])


def test_the_voxels_lie_in_the_mni_brain():
    mask = load_mni152_brain_mask(resolution=1)
    places = nibabel.affines.apply_affine(np.linalg.inv(mask.affine), brain_space(8).positions)
    inside = mask.get_fdata()[tuple(np.rint(places).astype(int).T)]
    assert inside.mean() > 0.95
    assert len(inside) * 8**3 > 0.65 * mask.get_fdata().sum()


def test_the_folder_reads_back_as_the_study_in_memory(tmp_path):
    people = [Person(8), Person(9)]
    tests = write_study(tmp_path, people, SMALL, text="hi")
    memory, disk = simulate_study(people, SMALL), read_study(tmp_path)
    assert disk.simulated
    assert disk.participants == memory.study.participants
    for made, read in zip(memory.study.subjects[1].runs, disk.subjects[1].runs, strict=True):
        np.testing.assert_allclose(read.recording.eeg_uv, made.recording.eeg_uv, atol=1e-3)
        np.testing.assert_allclose(read.bold.percent, made.bold.percent, atol=1e-3)
        np.testing.assert_allclose(read.bold.space.positions, made.bold.space.positions)
        assert read.first_volume_s == pytest.approx(made.first_volume_s)
        assert read.recording.flashes == made.recording.flashes
    drives = pd.read_csv(tmp_path / "truth/sub-02_task-speller_run-2_drives.tsv", sep="\t")
    np.testing.assert_allclose(drives.oddball, memory.truth[1].drives[12:, 0])
    assert {flash.target for flash in read_recording(tests[1]).flashes} == {"H", "I"}


@pytest.mark.slow
def test_the_command_writes_raw_scanner_eeg_and_never_overwrites(rtbci_cli, tmp_path):
    done = rtbci_cli("simulate", tmp_path, "--trials", 48, "--artefacts", "--text", "A", "--json")
    assert "simulated" in done.stderr
    assert read_recording(json.loads(done.stdout)["test_runs"][0]).rate_hz == 250
    assert {run.cleaned for run in read_study(tmp_path).subjects[0].runs} == {("gradient", "pulse")}
    with pytest.raises(RtbciError, match="not an empty folder"):
        write_study(tmp_path, [Person()], SMALL)


def test_a_study_that_fails_leaves_nothing(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_study(tmp_path, [Person()], SMALL, progress=interrupt)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "setting", [{"trials": 10**9}, {"bold_noise": -1}, {"voxel_mm": 2, "tr_s": 0.1}]
)
def test_impossible_protocols_are_refused(setting):
    with pytest.raises(RtbciError, match="The simulator takes"):
        Protocol(**setting)
