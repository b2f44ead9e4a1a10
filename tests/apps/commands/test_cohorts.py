import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rtbci import RtbciError, RtbciWarning, Session, replay
from rtbci.paradigm.preset import load_preset
from rtbci.recordings.bids_export import write_eeg_run
from rtbci_calibration import calibrate
from rtbci_calibration.evaluation.cohorts import find_people
from rtbci_calibration.inputs import Reading
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.simulation.person import Person
from tests.people import copied


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two simulated people. The second's test run has noise for EEG, and a third has none."""
    root, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    for name, tasks in (("a", ("calib", "test")), ("b", ("calib", "test")), ("c", ("calib",))):
        for sitting, task in enumerate(tasks):
            run = Person(ord(name)).record(
                copy_spelling("DOG", load_preset("classic"), 8, rng), sitting
            )
            if (name, task) == ("b", "test"):
                run = replace(run, eeg_uv=rng.normal(0, 10, run.eeg_uv.shape))
            write_eeg_run(root, run, name, task, 1)
    return root


@pytest.mark.slow
def test_each_person_is_fitted_on_one_task_and_tested_on_the_other(study, tmp_path, rtbci_cli):
    options = "--fit=task-calib", "--report", tmp_path / "all.html", "--json"
    done = rtbci_cli("evaluate", study, *options)
    result, table = (
        json.loads(done.stdout),
        pd.read_csv(tmp_path / "all.tsv", sep="\t", index_col=0),
    )
    assert (
        list(table.index) == ["sub-a", "sub-b", "sub-c"]
        and list(table["test_flashes"][:2]) == [288] * 2
    )
    assert table["auc"]["sub-a"] > 0.7 and table["auc"]["sub-b"] == pytest.approx(0.5, abs=0.12)
    assert result["group"]["auc"]["value"] == pytest.approx(table["auc"].mean(), abs=1e-3)
    assert list(result["left_out"]) == ["sub-c"] and "sub-c: Left out" in done.stderr
    assert "2 people (fitted on task-calib" in (tmp_path / "all.html").read_text("utf-8")
    refused = rtbci_cli("evaluate", study, "--table", study / "participants.tsv")
    assert "is another table" in refused.stderr


def test_people_are_told_apart_by_label_or_by_folder(study, tmp_path):
    files = sorted(study.glob("sub-[ab]/eeg/*calib*.vhdr"))
    assert find_people(files, Reading()) == {"sub-a": files[:1], "sub-b": files[1:]}
    for name in ("Ann", "Bob"):
        shutil.copytree(study / "sub-a/eeg", tmp_path / name)
        for path in list((tmp_path / name).iterdir()):
            path.rename(path.with_name(path.name.removeprefix("sub-a_")))
    assert {name: len(own) for name, own in find_people([tmp_path], Reading()).items()} == {
        "Ann": 2,
        "Bob": 2,
    }


def test_a_pooled_model_is_only_a_start(study):
    with pytest.warns(RtbciWarning, match="sub-a, sub-b, sub-c"):
        pooled = calibrate(sorted(study.glob("sub-*/eeg/*calib*.vhdr")))
    run = copied("CALIBR8", 0)
    with pytest.warns(RtbciWarning, match="only as a start"):
        session = Session(pooled, run.channels, run.rate_hz)
    assert session.clarity is None
    list(replay(run, session))
    assert sum(map(str.__eq__, map(str, session.symbols), "CALIBR8")) >= 6
    assert session.model.settings["calibration"] == "learnt while spelling"


def test_a_studys_own_codes_are_listed(study, tmp_path):
    shutil.copytree(study / "sub-a", tmp_path / "sub-a")
    for path in tmp_path.rglob("*_events.tsv"):
        table = pd.read_csv(path, sep="\t")
        table = table[["onset"]].assign(
            trial_type=np.where(table["trial_type"] == "target", "S 9", "S 7")
        )
        table.to_csv(path, sep="\t", index=False)
    with pytest.raises(RtbciError, match=r"target = \[9\]"):
        calibrate(tmp_path)
