import json
import subprocess
import sys
from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest
from nilearn.masking import apply_mask

from rtbci import save_model
from rtbci.errors import RtbciError
from rtbci.recordings.read import read_eeg
from rtbci.streams.network import lsl
from rtbci.streams.player import Player
from rtbci_apps.prediction.ongoing_file import OngoingFile
from rtbci_apps.prediction.regions import named_series
from rtbci_apps.prediction.run import Predicting, predict_recording
from tests import resting
from tests.paths import FIXTURES
from tests.rtbci.streams.foreign import unique


@pytest.fixture(scope="module")
def study(rtbci_cli, tmp_path_factory):
    root = tmp_path_factory.mktemp("rest")
    made = rtbci_cli("simulate", root / "study", "--task", "rest", "--minutes", 10, "--json")
    done = rtbci_cli("calibrate", root / "study", "-o", root / "map.rtbci", "--json")
    return root, json.loads(made.stdout)["test_runs"][0], json.loads(done.stdout)


def test_from_a_resting_study_to_an_image_on_the_scans_grid(rtbci_cli, study):
    root, test, result = study
    assert (result["decoder"], result["simulated"]) == (None, True)
    assert result["map"]["p_value"] < 0.01
    assert {"name", "r", "ridge_r", "p_value"} <= result["map"]["regions"][0].keys()
    rtbci_cli("predict", test, "--model", root / "map.rtbci", "--every", 2, "-o", root / "a.nii.gz")
    image, scan = nibabel.load(root / "a.nii.gz"), nibabel.load(next(root.glob("**/*_bold.nii.gz")))
    assert image.shape == (*scan.shape[:3], 120) and image.header["pixdim"][4] == 2
    assert image.header["sform_code"] == scan.header["sform_code"]
    assert np.isnan(image.dataobj[0, 0, 0]).all()
    regions = nibabel.load(root / "study/truth/sub-01_regions.nii.gz")
    alpha = apply_mask(image, nibabel.Nifti1Image((regions.get_fdata() == 3) * 1.0, regions.affine))
    true = pd.read_csv(root / "study/truth/sub-01_task-test_bold.tsv", sep="\t")
    assert np.corrcoef(alpha.mean(axis=1)[10:], true["alpha"][20::2])[0, 1] > 0.5
    assert json.loads((root / "a.json").read_text())["Simulated"]


@pytest.mark.slow
def test_live_gives_the_files_predictions_in_a_stream_a_table_and_a_run(study, tmp_path):
    root, test, _ = study
    run, name, model = read_eeg(test), unique(), root / "map.rtbci"
    run = replace(run, eeg_uv=run.eeg_uv[:, :10_000], stamps_s=None)
    options = (
        "--stream",
        name,
        "--out",
        tmp_path,
        "--wait",
        120,
        "--name",
        f"{name}-bold",
        "--json",
    )
    command = [sys.executable, "-m", "rtbci_apps", "predict", "--model", model]
    with subprocess.Popen(map(str, [*command, *options]), stdout=subprocess.PIPE) as process:
        try:
            found = lsl().resolve_byprop("name", f"{name}-bold", timeout=120)
            inlet = lsl().StreamInlet(found[0], recover=False)
            inlet.open_stream(60)
            labels = inlet.info(60).get_channel_labels()
            with Player(run, 20, name) as player:
                assert player.wait_for_listener(120)
                list(player.play())
                sent = [inlet.pull_sample(60)[0] for _ in range(40)]
                process.terminate()
            result = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    live = pd.read_csv(f"{result['folder']}/predicted.tsv", sep="\t", index_col="onset")
    assert list(live.index) == list(range(40)) and list(live) == labels
    np.testing.assert_allclose(sent, live, atol=1e-5)
    for source, tolerance in ((result["folder"], 1e-9), (test, 1e-3)):
        subprocess.run([*command, source, "-o", tmp_path / "again.tsv"], check=True)
        again = pd.read_csv(tmp_path / "again.tsv", sep="\t", index_col="onset")
        np.testing.assert_allclose(again[:40], live, atol=tolerance)


@pytest.mark.slow
def test_a_model_of_the_wrong_kind_is_named(rtbci_cli, tmp_path):
    save_model(resting.resting_model(), tmp_path / "map.rtbci")
    for command, model, cause in (
        ("spell", tmp_path / "map.rtbci", "has no decoder"),
        ("predict", FIXTURES / "model-2.rtbci", "has no ongoing map"),
    ):
        done = rtbci_cli(command, "--model", model)
        assert done.returncode == 1 and cause in done.stderr


def test_only_an_earlier_prediction_is_replaced(tmp_path):
    model, run = resting.resting_model(), resting.later(seconds=20).recording
    for every_s in (1.0, 0.5):
        predict_recording(run, model, Predicting(every_s, output=tmp_path / "a.tsv"))
    assert list(pd.read_csv(tmp_path / "a.tsv", sep="\t")) == ["onset", *model.ongoing.names]
    for name in ("a.csv", "b.tsv", "c.json"):
        (tmp_path / name).write_text("a recording")
    for name, cause in (
        ("a.csv", "exists"),
        ("b.tsv", "exists"),
        ("c.tsv", "exists"),
        ("d", "End"),
    ):
        with pytest.raises(RtbciError, match=cause):
            OngoingFile(tmp_path / name, model, 1.0)


def test_regions_are_found_by_name():
    ongoing = resting.resting_model().ongoing
    assert named_series(ongoing, [ongoing.names[5].upper()]) == [5]
    with pytest.raises(RtbciError, match="no region 'amygdala'"):
        named_series(ongoing, ["amygdala"])


@pytest.mark.slow
def test_the_demo_predicts_each_network_live(rtbci_cli):
    result = json.loads(rtbci_cli("demo", "--predict", "--headless", "--json").stdout)
    assert result["predictions"] == 720 and min(result["networks"].values()) > 0.4
