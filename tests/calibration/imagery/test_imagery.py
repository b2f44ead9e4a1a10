import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.ongoing_studies import shared_script
from rtbci import Session, load_model, save_model
from rtbci.errors import RtbciError
from rtbci.imagery.reading import read_features
from rtbci.imagery.route import Threshold
from rtbci.imagery.switch import ImagerySwitch, Latch
from rtbci.imagery.windows import Windows
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.recordings.trials import write_trials
from rtbci_calibration import calibrate
from rtbci_calibration.imagery.fit import CuedRun, fit_imagery
from rtbci_calibration.imagery.runs import read_cued_run
from rtbci_calibration.imagery.verdict import imagery_verdicts
from rtbci_calibration.simulation.movement import imagining
from tests.imagining import PERSON, STRONG, cued, imagery_model
from tests.paths import FIXTURES
from tests.resting import resting_model


def chances(route, eeg, trials):
    windows = Windows(route.compression, route.channels, route.centre, (eeg.channels, eeg.rate_hz))
    return route.readout.probabilities(
        read_features(windows, eeg.eeg_uv, eeg.times_s, trials).trials
    )


def presses_s(route, eeg, chunk=5000):
    switch = ImagerySwitch(route, route.switch, eeg.channels, eeg.rate_hz)
    return np.array([at_s for piece in eeg.chunks(chunk) for at_s in switch.push_eeg(*piece)])


def test_in_a_later_sitting_attempts_press_and_rest_does_not():
    eeg, trials = cued(sitting=1)
    found_s = presses_s(imagery_model().imagery, eeg)
    delays_s = np.subtract.outer(found_s, [one.onset_s for one in trials if one.name == "move"])
    is_meant = (delays_s > 0) & (delays_s < 7)
    assert is_meant.any(axis=0).mean() > 0.8 and (~is_meant.any(axis=1)).sum() <= 1
    assert is_meant.sum(axis=0).max() == 1
    assert np.array_equal(found_s, presses_s(imagery_model().imagery, eeg, chunk=77))


def test_a_long_rest_does_not_wear_the_threshold_away():
    assert len(presses_s(imagery_model().imagery, imagining(PERSON, STRONG, [], 900, 2))) <= 2


def test_a_person_whose_eeg_shows_nothing_is_told_so():
    model = imagery_model(depth=0.0)
    assert model.imagery.switch is None and model.held_out["auc"] < 0.7
    assert "does not allow one" in imagery_verdicts(model.held_out)[-1]
    assert np.abs(chances(model.imagery, *cued(0.0, 20, 1)) - 0.5).mean() < 0.15


def test_eeg_that_comes_back_cannot_press_before_rest_has_been_seen():
    latch, scores = (
        Latch(Threshold("move", 0, 2, 0.5)),
        [5, 5, -1, 5, 5, 5, -1, np.nan, 5, 5, -1, 5, -1],
    )
    assert np.flatnonzero([*map(latch, scores)]).tolist() == [4]


def test_a_trial_is_read_from_no_later_eeg_and_no_label():
    route, (eeg, trials) = imagery_model().imagery, cued(sitting=1)
    end = round((trials[9].onset_s + trials[9].duration_s) * eeg.rate_hz)
    unnamed = [replace(one, name=None) for one in trials[:11]]
    found = chances(route, replace(eeg, eeg_uv=eeg.eeg_uv[:, :end]), unnamed)
    np.testing.assert_allclose(found[:10], chances(route, eeg, trials)[:10])
    assert found[10].tolist() == [0.5, 0.5]


def test_too_few_trials_and_a_speller_are_refused():
    eeg, trials = cued()
    with pytest.raises(RtbciError, match="2 to 20 classes"):
        fit_imagery([CuedRun(eeg, trials[:6])], PERSON.channels)
    with pytest.raises(RtbciError, match="reads imagined movement"):
        Session(imagery_model(), PERSON.channels, 250)


def test_a_stored_model_gives_the_probabilities_that_it_gave():
    route, stored = (
        load_model(FIXTURES / "model-3-imagery.rtbci").imagery,
        np.load(FIXTURES / "model-3-answers.npz"),
    )
    eeg = replace(cued()[0], eeg_uv=stored["eeg_uv"], rate_hz=125.0, channels=route.channels)
    trials = [replace(cued()[1][0], onset_s=at_s) for at_s in (3.0, 6.0)]
    np.testing.assert_allclose(chances(route, eeg, trials), stored["chances"], atol=1e-6)


@pytest.mark.slow
def test_the_commands_read_trials_also_by_predicted_bold(rtbci_cli, tmp_path):
    for task, (eeg, trials) in (("calib", cued()), ("test", cued(n_trials=12, sitting=1))):
        header = write_eeg_run(tmp_path / "study", eeg, "01", task, 1)
        write_trials(header.with_name(f"sub-01_task-{task}_run-1_events.tsv"), trials)
    save_model(resting_model(), tmp_path / "map.rtbci")
    options = "--decoder", "imagery", "--task", "calib", "--linkage", tmp_path / "map.rtbci"
    done = rtbci_cli(
        "calibrate", tmp_path / "study", *options, "-o", tmp_path / "m.rtbci", "--json"
    )
    fitted = json.loads(done.stdout)
    assert fitted["auc"] > 0.95 and fitted["bold_auc"] <= fitted["auc"] and fitted["simulated"]
    result = json.loads(
        rtbci_cli("replay", header, "--model", tmp_path / "m.rtbci", "--json").stdout
    )
    assert [max(row, key=row.get) for row in result["trials"]] == [one.name for one in trials]
    assert len(result["trials_by_bold"]) == 12


@pytest.mark.slow
def test_on_real_people_it_is_level_with_the_best_peer(shared):
    script, found = shared_script("imagery"), []
    for _, calib, test in script.pairs(shared / "data/no-gaze/imagery"):
        route = calibrate(calib, decoder="imagery").imagery
        rows = np.vstack([chances(route, *read_cued_run(path)) for path in test])
        found.append(list(script.judge(test, pd.DataFrame(rows, columns=route.classes)).values()))
    assert (np.mean(found, axis=0) > (0.74, 0.63)).all()
