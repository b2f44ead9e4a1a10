import json
import re

import mne
import nibabel
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from benchmarks.fusion_sources import planted_pair, simulate_groups
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.recordings.recording import Recording
from rtbci_calibration.fusion import Settings, worth_a_linkage
from rtbci_calibration.fusion.findings.participants import read_participants
from rtbci_calibration.fusion.findings.result_folder import check_folder
from rtbci_calibration.fusion.reading.array_files import read_array
from rtbci_calibration.fusion.reading.inputs import read_inputs
from rtbci_calibration.fusion.reading.labels import Labels
from rtbci_calibration.fusion.reading.sources import Sources
from rtbci_calibration.fusion.reading.spectrograms import LockedRuns, spectrogram
from rtbci_calibration.scanner.study import Run, read_study
from rtbci_calibration.simulation.folder import write_study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol
from tests.paths import FIXTURES

CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]
GRID = (8, 10, 6)


def fused(rtbci_cli, method, out, *flags):
    done = rtbci_cli("fuse", "--method", method, "-o", out, "--json", *flags)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def evoked_study(tmp_path_factory):
    """Twenty subjects' files. Their maps are named so that sorting pairs them wrongly."""
    root = tmp_path_factory.mktemp("evoked")
    (root / "maps").mkdir()
    eeg, fmri, groups, true = simulate_groups(
        np.random.default_rng(0), (20, 60, 6, 480), 2, effect=3, snr=5
    )
    for n, (response, contrast) in enumerate(zip(eeg.values, fmri.values, strict=True)):
        evoked = mne.EvokedArray(
            1e-6 * response.T, mne.create_info(CHANNELS, 100, "eeg"), -0.1, "odd"
        )
        evoked.save(root / f"sub-{n:02}-ave.fif", verbose="error")
        image = nibabel.Nifti1Image(contrast.reshape(GRID), np.diag([4.0, 4, 4, 1]))
        image.to_filename(root / "maps" / f"{99 - n}_sub-{n:02}.nii.gz")
    people = {
        "participant_id": [f"sub-{n:02}" for n in range(20)],
        "group": groups,
        "sex": list("fm" * 10),
    }
    pd.DataFrame(people)[::-1].to_csv(root / "participants.tsv", sep="\t", index=False)
    return root, true


@pytest.mark.slow
def test_claus_has_rank_three_and_its_known_fit(rtbci_cli, shared, tmp_path):
    result = fused(
        rtbci_cli, "cp", tmp_path, "--eeg", shared / "data/tensors/claus.mat", "--starts", 3
    )
    assert result["rank"] == 3
    assert result["fit"] == pytest.approx(0.9994, abs=5e-5)
    assert result["core_consistency"] == pytest.approx(99.8, abs=0.1)
    assert pd.read_csv(tmp_path / "ranks.tsv", sep="\t").core_consistency[3] < 50


def test_real_eeg_bold_and_lead_field_run_through_to_a_report(rtbci_cli, shared, tmp_path):
    folder = shared / "data/paired/karahan"
    files = [
        "--eeg",
        folder / "eeg.mat",
        "--fmri",
        folder / "fmri.mat",
        "--lead-field",
        folder / "LeadField.mat",
    ]
    result = fused(rtbci_cli, "soft", tmp_path, *files, "--rank", 2, "--shared", 1, "--starts", 2)
    with np.load(tmp_path / "factors.npz") as stored:
        model = (stored["fmri_voxel"] * stored["fmri_weights"]) @ stored["fmri_coupled"].T
        assert stored["eeg_channel"].shape == (31, 2)
    assert np.corrcoef(model.ravel(), read_array(folder / "fmri.mat").ravel())[0, 1] > 0.5
    assert 0.5 < result["fit"] < 1
    assert "coupling_space" in pd.read_csv(tmp_path / "components.tsv", sep="\t")
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 2


@pytest.mark.slow
def test_evoked_files_and_maps_give_statistics_and_images(rtbci_cli, evoked_study, tmp_path):
    root, true = evoked_study
    files = [
        "--eeg",
        root / "*-ave.fif",
        "--fmri",
        root / "maps",
        "--groups",
        root / "participants.tsv",
    ]
    flags = ["--rank", 2, "--covariates", "sex", "--channels", "pz,Fz,Cz,Oz,C3", "--starts", 2]
    assert fused(rtbci_cli, "acmtf", tmp_path, *files, *flags)["shared"] == 2
    maps, evidence = (
        nibabel.load(tmp_path / f"{name}.nii.gz").get_fdata().reshape(-1, 2)
        for name in ("maps", "group_p")
    )
    likeness = np.abs(np.corrcoef(true[3][:, 0], maps.T)[0, 1:])
    carrier = likeness.argmax()
    assert likeness[carrier] > 0.95
    assert pd.read_csv(tmp_path / "statistics.tsv", sep="\t").p_fdr[carrier] < 0.01
    significant = evidence[:, carrier] > -np.log10(0.05)
    assert significant.sum() > 5 and np.mean(true[3][significant, 0] != 0) > 0.9
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search('</h1>\n<p class="callout">The EEG and the fMRI share 2 components', page)
    for words in (
        f"differ in component {carrier + 1}",
        "loading in both",
        "Peaks of",
        "sub-07-ave",
    ):
        assert words in page
    assert re.findall("<h2>(.*?)</h2>", page)[-1] == "Provenance"
    choice = worth_a_linkage(tmp_path)
    assert set(choice.channels) <= {"Pz", "Fz", "Cz", "Oz", "C3"}
    assert true[3][choice.space.labels.ravel() >= 0].any(axis=1).all()


@pytest.mark.slow
def test_a_bids_study_yields_a_choice_that_it_can_be_read_with(rtbci_cli, tmp_path):
    study, out = tmp_path / "study", tmp_path / "out"
    write_study(study, [Person(1, rate_hz=128)], Protocol(trials=144, runs=2, voxel_mm=20))
    result = fused(
        rtbci_cli, "dcmtf", out, "--eeg", study, "--rank", 2, "--known", "targets", "--starts", 2
    )
    assert result["shared"] >= 1
    assert "simulated" in (out / "report.html").read_text("utf-8")
    choice = worth_a_linkage(out)
    whole, part = (
        read_study(study, mask=mask).subjects[0].runs[0].bold for mask in (None, choice.space)
    )
    kept = [whole.space.names.index(name) for name in part.space.names]
    assert 2 <= len(kept) < len(whole.space.names)
    np.testing.assert_allclose(part.percent, whole.percent[:, kept], atol=1e-3)


def test_a_burst_lands_in_its_own_volume_and_frequency():
    times_s = np.arange(2000) / 100
    eeg = np.sin(2 * np.pi * 12 * times_s) * ((times_s > 9) & (times_s < 11)) * np.array([[0], [1]])
    power = spectrogram(
        Run(Recording(eeg, 100.0, ("a", "b"), ())), [0, 1], 3 + 2.0 * np.arange(8), 2.0, 40
    )
    assert np.unravel_index(power.argmax(), power.shape) == (3, 11, 1)
    assert power[3].sum() > 0.99 * power.sum()


def test_runs_that_were_sat_out_are_left_out_of_a_fit_to_targets():
    targets = [np.zeros(3), np.array([0.0, 1, 0])]
    runs = LockedRuns(
        ["eeg 1", "eeg 2"], ["bold 1", "bold 2"], targets, Labels(subjects=("a", "b"))
    )
    with pytest.warns(RtbciWarning, match="left out: 1"):
        kept = runs.with_targets()
    assert (kept.eeg, kept.fmri, kept.labels.subjects) == (["eeg 2"], ["bold 2"], ("b",))


def test_the_first_format_can_still_be_read():
    with pytest.warns(RtbciWarning, match="before shared components were tested"):
        choice = worth_a_linkage(FIXTURES / "fusion-1")
    assert choice.channels == ("Cz", "Pz", "C3", "C4")
    assert choice.space.names == ("voxel 0,0,1", "voxel 1,1,0")


def test_mismatched_modes_end_in_one_message(rtbci_cli, tmp_path):
    eeg, fmri, _ = planted_pair(np.random.default_rng(0), [1], [1])
    np.save(tmp_path / "eeg.npy", eeg)
    np.save(tmp_path / "fmri.npy", fmri[1:])
    done = rtbci_cli(
        "fuse",
        "--method",
        "cmtf",
        "--eeg",
        "eeg.npy",
        "--fmri",
        "fmri.npy",
        "-o",
        "out",
        cwd=tmp_path,
    )
    assert done.returncode == 1 and "(29, 200)" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_mat_file_gives_its_main_array_or_asks_which(tmp_path):
    big = np.arange(60.0).reshape(3, 4, 5)
    savemat(tmp_path / "clear.mat", {"note": "text", "axis": np.arange(5), "set": {"data": big}})
    savemat(tmp_path / "two.mat", {"a": big, "b": -big})
    np.testing.assert_array_equal(read_array(tmp_path / "clear.mat"), big)
    np.testing.assert_array_equal(read_array(tmp_path / "two.mat:b"), -big)
    with pytest.raises(RtbciError, match=r"as in two\.mat:a"):
        read_array(tmp_path / "two.mat")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["x.npy", "x.npz", "x.mat", "x-ave.fif", "x.nii.gz", "x.txt"])
def test_damaged_files_are_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(b"not what the name says" * 20)
    np.save(tmp_path / "eeg.npy", np.ones((3, 4, 5)))
    both = Sources(eeg=[tmp_path / "eeg.npy"], fmri=[tmp_path / name])
    with pytest.raises(RtbciError, match=name):
        read_inputs("cmtf", both if "nii" in name else Sources(eeg=[tmp_path / name]), Settings())


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    with pytest.raises(RtbciError, match="plain arrays"):
        read_array(tmp_path / "objects.npy")


def test_a_result_never_replaces_an_input(tmp_path):
    with pytest.raises(RtbciError, match="written over"):
        check_folder(tmp_path, [tmp_path / "maps.nii.gz"])


def test_runs_of_one_person_count_once(tmp_path):
    (tmp_path / "p.tsv").write_text("participant_id\tgroup\n4\tb\n3\tb\n2\ta\n1\ta\n")
    people = read_participants(
        tmp_path / "p.tsv", (), ["sub-1", "sub-1", "sub-2", "sub-3", "sub-4"], 5
    )
    assert people.groups == ("a", "a", "b", "b")
    assert people.means(np.array([1.0, 3, 5, 7, 9])).tolist() == [2, 5, 7, 9]


def test_several_conditions_give_a_mixed_ancova_that_finds_their_interaction(rtbci_cli, tmp_path):
    rng, info = np.random.default_rng(0), mne.create_info(CHANNELS, 100, "eeg")
    wave, groups = np.outer(rng.uniform(0.5, 1, 6), np.hanning(40)), list("ab" * 6)
    for n, group in enumerate(groups):
        sizes = rng.normal(5, 1) + np.array([0, 2 if group == "a" else -2])
        volts = 1e-6 * (sizes[:, None, None] * wave + 0.5 * rng.standard_normal((2, 6, 40)))
        both = [mne.EvokedArray(v, info, comment=c) for v, c in zip(volts, "XY", strict=True)]
        mne.write_evokeds(tmp_path / f"sub-{n}-ave.fif", both, verbose="error")
    pd.DataFrame({"participant_id": range(12), "group": groups}).to_csv(
        tmp_path / "p.csv", index=False
    )
    flags = ["--conditions", "X,Y", "--groups", tmp_path / "p.csv", "--rank", 1, "--starts", 1]
    fused(rtbci_cli, "cp", tmp_path / "out", "--eeg", tmp_path / "*.fif", *flags)
    ancova = pd.read_csv(tmp_path / "out/ancova.tsv", sep="\t").set_index("effect")
    assert ancova.p_fdr["group x condition"] < 1e-6
    assert ancova.generalised_eta_squared["condition"] < 0.02
    by_condition = pd.read_csv(tmp_path / "out/conditions.tsv", sep="\t").set_index("condition")
    assert by_condition.p_fdr["Y"] < 0.01 < by_condition.p_fdr["X"]
