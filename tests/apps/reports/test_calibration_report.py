import re
from dataclasses import replace

import numpy as np
import pytest

from rtbci_apps.reports.calibration import write_calibration_report
from rtbci_calibration.calibration import Recipe
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.parts import calibrate_parts
from rtbci_calibration.scanner.eeg.artefacts import Excerpt
from rtbci_calibration.scanner.study import Run, Study, Subject
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study

pytestmark = pytest.mark.filterwarnings("ignore::rtbci.errors.RtbciWarning")


@pytest.fixture(scope="module")
def simulated():
    return simulate_study([Person(2)], Protocol(trials=180, runs=3, voxel_mm=20))


@pytest.fixture(scope="module")
def scanned(simulated):
    return calibrate_parts(simulated.study, Recipe(linked=LinkedSettings(surrogates=20)))


def report(calibration, folder):
    write_calibration_report(folder / "report.html", calibration)
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))
    return re.sub(r'src="[^"]*"', "", html)


def eeg_only(recordings):
    return Study((Subject("someone", tuple(map(Run, recordings))),))


@pytest.mark.slow
def test_a_scanner_report_gives_the_verdict_and_all_that_it_rests_on(scanned, tmp_path):
    html = report(scanned, tmp_path)
    assert re.findall("<h2>(.*?)</h2>", html) == [
        "Decoding",
        "Data quality",
        "Haemodynamic responses",
        "Linked signatures",
        "The linkage&#x27;s parameters",
        "Predicting the fMRI",
        "Against chance",
        "The ongoing map",
        "What the ongoing map reads",
        "Provenance",
    ]
    assert f"<td>fused</td><td>{scanned.model.held_out['auc']:.3f}</td>" in html
    for words in (
        "simulated",
        "95% interval",
        "Stimulus only",
        "erp score alone",
        "Ridge",
        "sparse HOPLS",
    ):
        assert words in html
    assert not re.search(r"\bnan\b", html)
    assert re.search('</h1>\n<p class="callout">[^<]*Held-out AUC', html)
    for words in ("within targets and non-targets", "Peaks of", "MNI152", "Methods.", "<td>seed"):
        assert words in html
    r = f"{scanned.model.held_out['linkage']['r']:.2f}"
    assert f"held-out r = {r}," in html and f"<td>Linkage</td><td>{r}</td>" in html


def test_the_stimulus_baseline_predicts_the_oddball_region_and_not_silence(simulated, scanned):
    found = scanned.decoder.controls["labels"]
    regions = simulated.truth[0].regions
    assert found.series_r[regions == 0].mean() > 0.25
    assert abs(found.series_r[regions == 3].mean()) < 0.1


def test_an_eeg_report_names_a_dead_channel_as_text_and_is_silent_on_fmri(scanned, tmp_path):
    recordings = []
    for run in scanned.runs:
        eeg = run.recording.eeg_uv * (np.arange(8) > 0)[:, None]
        channels = (r"<b>$\x$", *run.recording.channels[1:])
        recordings.append(replace(run.recording, eeg_uv=eeg, channels=channels))
    html = report(calibrate_parts(eeg_only(recordings), Recipe(channels=channels)), tmp_path)
    assert r"<td>&lt;b&gt;$\x$</td><td>flat</td><td>100%</td>" in html
    assert "fMRI" not in html


def test_a_borrowed_linkage_is_shown_but_not_tested(scanned, tmp_path):
    study = eeg_only([run.recording for run in scanned.runs])
    html = report(calibrate_parts(study, Recipe(lender=scanned.model)), tmp_path)
    assert "borrowed" in html
    assert "Linked signatures" in html
    assert "Against chance" not in html


def test_a_cleaned_run_is_shown_before_and_after_and_its_file_is_fingerprinted(scanned, tmp_path):
    (tmp_path / "run.edf").write_bytes(b"abc")
    noise = np.random.default_rng(0).standard_normal(5000)
    excerpt = Excerpt("Cz", {"recorded": (500.0, 900 * noise), "gradient": (500.0, 9 * noise)})
    runs = [
        Run(run.recording, excerpt=excerpt, files=(tmp_path / "run.edf",)) for run in scanned.runs
    ]
    html = report(calibrate_parts(Study((Subject("a", tuple(runs)),)), Recipe()), tmp_path)
    assert f"<td>Cz</td><td>{900 * noise.std():.0f}</td><td>9</td>" in html
    assert "Before and after" in html
    assert "<td>3</td><td>ba7816bf8f01cfea</td>" in html
