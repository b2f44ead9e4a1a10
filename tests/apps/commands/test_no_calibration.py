"""`replay` and `listen` with no model of the person, and the predicted fMRI that they give out."""

import json
import subprocess
import sys
from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest

from rtbci import RtbciError, Scored, Session, load_model, read_recording, replay, save_model
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.streams.network import lsl
from rtbci.streams.outlets import FmriOutlet
from rtbci.streams.player import Player
from rtbci_apps.prediction.flash_file import PredictedFmriFile
from rtbci_calibration.decoders.model import fit_model
from tests.people import copied
from tests.rtbci.streams.foreign import unique


@pytest.fixture(scope="module")
def fused(scanned, fit):
    return fit_model(scanned.trials, "fused", fit).model


@pytest.fixture(scope="module")
def predicted(fused):
    run = copied("CAT", 1)
    outcomes = replay(replace(run, events=run.events[:20]), Session(fused, run.channels, 250))
    return [one for one in outcomes if isinstance(one, Scored)]


@pytest.mark.slow
def test_a_real_person_spells_from_nothing_and_the_saved_model_spells_on(
    shared, rtbci_cli, tmp_path
):
    folder, model = shared / "data/speller/sub-guger04", tmp_path / "learnt.rtbci"
    first, second = (next(folder.glob(f"*task-{task}*.vhdr")) for task in ("calib", "test"))
    done = rtbci_cli("replay", first, "--no-language", "--save-model", model, "--json")
    result = json.loads(done.stdout)
    assert (result["text"], result["decoder"]) == ("LUKAS", "erp")
    assert result["selections"][0]["symbol"] is None
    assert rtbci_cli("replay", second, "--model", model).stdout == "LUKAS\n"  # the same word again


@pytest.mark.slow
def test_a_first_listen_loses_nothing_corrects_its_text_and_keeps_what_it_learnt(
    shared, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))  # as after installation
    folder, name = shared / "data/speller/sub-guger04", unique()
    run = read_recording(next(folder.glob("*task-calib*.vhdr")))
    options = ["--stream", name, "--markers", f"{name}-markers", "--wait", "120", "--json"]
    options += ["--out", tmp_path, "--text-file", tmp_path / "typed.txt", "--end-after", "3"]
    command = [sys.executable, "-m", "rtbci_apps", "listen", "--no-language", *options]
    with (
        Player(run, 50, name) as player,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as listener,
    ):
        player.wait_for_listener(120)
        list(player.play())
        output, messages = listener.communicate(timeout=120)
    result = json.loads(output)
    assert read_recording(next(tmp_path.glob("*/*.xdf"))).eeg_uv.shape == run.eeg_uv.shape
    assert result["text"] == (tmp_path / "typed.txt").read_text() == "LUKAS"
    assert b"Corrected the text" in messages
    assert load_model(result["learnt"]).learnt.targets > 100


@pytest.mark.slow
def test_replay_writes_each_flashs_predicted_image_on_the_scans_grid(
    fused, scanned, rtbci_cli, tmp_path
):
    save_model(fused, lender := tmp_path / "lender.rtbci")
    write_eeg_run(tmp_path / "bids", run := copied("CAT", 1), "01", "test", 1)
    arguments = "replay", next(tmp_path.rglob("*.vhdr")), "--linkage", lender, "--decoder", "linked"
    done = rtbci_cli(*arguments, "--fmri-out", path := tmp_path / "predicted.nii.gz", "--json")
    assert json.loads(done.stdout)["decoder"] == "linked"
    image, space = nibabel.load(path), scanned.responses.space
    assert image.shape[3] == len(run.flashes)
    assert b"Predicted from EEG" in image.header["descrip"].item()
    np.testing.assert_allclose(image.affine, space.affine, atol=1e-3)
    volumes, is_target = image.get_fdata(), np.array([flash.is_target for flash in run.flashes])
    contrast = volumes[..., is_target].mean(axis=3) - volumes[..., ~is_target].mean(axis=3)
    voxels = nibabel.affines.apply_affine(np.linalg.inv(image.affine), fused.linked.positions_mm)
    by_series = contrast[tuple(voxels.round().astype(int).T)]
    kept = fused.linked.maps.any(axis=0)
    assert np.corrcoef(by_series[kept], fused.linked.maps[0, kept])[0, 1] > 0.8
    assert np.isfinite(contrast).sum() == kept.sum() < len(kept)
    assert (image.shape[:3], image.header["sform_code"]) == (space.shape, 4)
    assert "exists" in rtbci_cli(*arguments, "--fmri-out", path).stderr


def test_the_table_and_the_stream_hold_the_same_prediction(fused, predicted, tmp_path):
    route, name = fused.linked, unique()
    expected = route.activity(np.array([one.latent for one in predicted]))
    dropped = replace(predicted[0], latent=None)
    PredictedFmriFile(path := tmp_path / "predicted.tsv", route, 21).write([*predicted, dropped])
    table = pd.read_csv(path, sep="\t").filter(like="predicted ")
    np.testing.assert_allclose(
        table[:20], np.where(route.maps.any(axis=0), expected, np.nan), atol=1e-5
    )
    assert table.iloc[20].isna().all()
    with FmriOutlet(route.series, name) as outlet:
        inlet = lsl().StreamInlet(lsl().resolve_byprop("name", name, timeout=60)[0], recover=False)
        inlet.open_stream(60)
        assert "not measured" in inlet.info(60).desc().child_value("origin")
        outlet.send(predicted[0].latent, 12.5)
        values, stamp_s = inlet.pull_sample(60)
    np.testing.assert_allclose(values, expected[0], atol=1e-5)
    assert stamp_s == 12.5


def test_a_prediction_that_cannot_be_written_is_refused_first(fused, tmp_path):
    regions = replace(fused.linked, positions_mm=None, grid=None)
    for name, route, cause in (
        ("a.tsv", None, "predicts no fMRI"),
        ("a.png", fused.linked, "End its name"),
        ("a.nii", regions, "not voxels"),
    ):
        with pytest.raises(RtbciError, match=cause):
            PredictedFmriFile(tmp_path / name, route, 10)
