"""What is done without the usual library, or without loading a file, gives the same."""

import subprocess
import sys

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from rtbci import Scored, Session, read_recording, replay
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings import stored_samples
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.recordings.formats.annotated import annotated_source
from rtbci.recordings.formats.brainvision import open_brainvision
from rtbci.recordings.formats.mne_files import read_mne_file
from rtbci.recordings.read import read_in_full
from rtbci.signal.filter import band_pass_sections
from rtbci_calibration import calibrate
from rtbci_calibration.auc import auc
from rtbci_calibration.decoders.logistic import logistic_regression
from tests.people import copied, erp_model
from tests.rtbci.recordings import made


def test_brainvision_files_are_read_as_mne_reads_them(tmp_path):
    markers = [
        (0.0, "Stimulus/S  7"),
        (1.2, "Response/R128"),
        (2.0, "a, b"),
        (11.996, "Comment/end"),
    ]
    path = made.write_with_mne(tmp_path / "a.vhdr", markers)
    ours, theirs = (
        annotated_source(open_brainvision(path), RecordingSettings()),
        read_mne_file(path, RecordingSettings()),
    )
    assert ours.signals.channels == theirs.signals.channels and ours.markers == theirs.markers
    np.testing.assert_allclose(ours.signals.eeg_uv, theirs.signals.eeg_uv, rtol=1e-12)
    path.write_text(path.read_text("utf-8").replace("MULTIPLEXED", "VECTORIZED"), "utf-8")
    assert open_brainvision(path) is None


def scores(run):
    outcomes = replay(run, Session(erp_model(), run.channels, run.rate_hz))
    return [one.score for one in outcomes if isinstance(one, Scored)]


@pytest.mark.parametrize("ending", [".vhdr", ".edf"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_samples_that_stay_on_the_disk_give_the_same_scores_and_model(
    tmp_path, monkeypatch, ending
):
    run = copied("CAT", 1)
    trigger = np.zeros((1, len(run.times_s)))
    for flash in run.flashes:
        trigger[0, round(flash.onset_s * run.rate_hz) :][:5] = 1 + flash.is_target
    info = mne.create_info([*run.channels, "TRG"], run.rate_hz, "eeg")
    path, codes = tmp_path / f"a{ending}", {"target": 2, "nontarget": 1}
    mne.io.RawArray(np.vstack([run.eeg_uv, trigger]) * 1e-6, info, verbose="error").export(
        path, physical_range="channelwise", verbose="error"
    )
    loaded, held_out = read_recording(path, codes), calibrate(path, settings=codes).held_out
    monkeypatch.setattr(stored_samples, "_HELD_WHOLE", 0)
    monkeypatch.setattr(stored_samples, "_BLOCK", 9 * 1024)
    stored = read_in_full(path, codes).recording
    assert isinstance(stored.eeg_uv, stored_samples.StoredSamples) and len(stored.flashes) == 360
    assert scores(stored) == scores(loaded) and calibrate(path, settings=codes).held_out == held_out
    assert np.array_equal(stored.eeg_uv * 2, loaded.eeg_uv * 2)
    assert type(read_recording(path, codes).eeg_uv) is np.ndarray


@pytest.mark.parametrize(
    ("band_hz", "rate_hz"), [((0.5, 16), 64), ((1, 20), 50_000), ((9, 11), 250)]
)
def test_the_filter_is_scipys(band_hz, rate_hz):
    noise = np.random.default_rng(0).normal(size=5000)
    expected = signal.sosfilt(
        signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), noise
    )
    np.testing.assert_allclose(
        signal.sosfilt(band_pass_sections(band_hz, rate_hz), noise), expected, atol=1e-8
    )


def test_the_auc_and_the_regression_are_scikit_learns():
    rng = np.random.default_rng(0)
    labels, trust = rng.random(300) < 0.2, rng.random(300)
    features = rng.normal(labels[:, None], 1, (300, 20))
    rounded = features[:, 0].round()
    assert auc(labels, rounded, trust) == pytest.approx(
        roc_auc_score(labels, rounded, sample_weight=trust)
    )
    theirs = LogisticRegression(tol=1e-10, max_iter=999).fit(features, labels, trust / 5)
    np.testing.assert_allclose(
        logistic_regression(features, labels, trust, 5.0),
        [*theirs.coef_[0], *theirs.intercept_],
        atol=1e-4,
    )


def test_calibrate_and_replay_import_no_slow_library(tmp_path):
    header = write_eeg_run(tmp_path, copied("CAT", 1), "a", "calib", 1)
    code = (
        "import sys; from rtbci_apps.cli import app; _, header, model = sys.argv\n"
        "app(['calibrate', header, '-o', model], standalone_mode=False)\n"
        "app(['replay', header, '--model', model], standalone_mode=False)\n"
        "print(sys.modules.keys() & {'mne', 'sklearn', 'nibabel', 'scipy.stats', 'scipy.optimize'})"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", code, header, tmp_path / "m"], stderr=subprocess.DEVNULL
    )
    assert said.split()[-1] == b"set()"
