"""calibrate, replay and evaluate as a user runs them, on a real person's recordings."""

import json
import shutil
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def runs(shared):
    folder = shared / "data/speller/sub-guger08"
    return [next(folder.glob(f"*task-{task}*.vhdr")) for task in ("calib", "test")]


@pytest.fixture(scope="module")
def model(runs, rtbci_cli, tmp_path_factory):
    path = tmp_path_factory.mktemp("offline") / "person.rtbci"
    result = json.loads(rtbci_cli("calibrate", runs[0], "-o", path, "--json").stdout)
    assert result["decoder"] == "erp"
    assert 0.85 < result["auc"] < 0.97
    return path


def edited(header, folder, ending, old, new):
    for file in header.parent.glob(header.name.replace("_eeg.vhdr", "_*")):
        shutil.copyfile(file, folder / file.name)
    file = next(folder.glob(f"*{ending}"))
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    return folder / header.name


def refusal(done):
    assert done.returncode == 1
    assert done.stdout == ""
    assert done.stderr.count("Error:") == 1
    return done.stderr


@pytest.mark.slow
def test_replay_spells_alike_directly_and_over_lsl_into_the_window(runs, model, rtbci_cli):
    direct = json.loads(rtbci_cli("replay", runs[1], "--model", model, "--json").stdout)
    options = "--lsl", "--gui", "--speed", 40, "--json"
    streamed = json.loads(rtbci_cli("replay", runs[1], "--model", model, *options).stdout)
    assert direct["text"] == streamed["text"] == "WATER"
    assert streamed["scores"] == pytest.approx(direct["scores"], abs=1e-3)
    assert len(direct["scores"]) == 900
    assert max(selection["flashes"] for selection in direct["selections"]) < 180


def test_fixed_repetitions_turn_early_stopping_off(runs, model, rtbci_cli):
    options = "--repetitions", 12, "--no-language", "--no-adapt", "--json"
    result = json.loads(rtbci_cli("replay", runs[1], "--model", model, *options).stdout)
    assert [selection["flashes"] for selection in result["selections"]] == [144] * 5


@pytest.mark.slow
def test_evaluate_gives_rates_and_a_page(runs, model, rtbci_cli, tmp_path):
    page = tmp_path / "page.html"
    done = rtbci_cli("evaluate", runs[1], "--model", model, "--report", page, "--json")
    (person,) = json.loads(done.stdout)["subjects"].values()
    assert 0.85 < person["auc"]["low"] < person["auc"]["value"] < person["auc"]["high"]
    assert [rate["repetitions"] for rate in person["by_repetitions"]] == list(range(1, 16))
    assert "data:image/png" in page.read_text("utf-8")


def test_a_missing_file_and_a_damaged_model_are_named(runs, model, rtbci_cli, tmp_path):
    assert "absent.vhdr" in refusal(rtbci_cli("replay", tmp_path / "absent.vhdr", "--model", model))
    (damaged := tmp_path / "half.rtbci").write_bytes(model.read_bytes()[:5000])
    assert "damaged" in refusal(rtbci_cli("replay", runs[1], "--model", damaged))


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("=Pz,", "=Iz,", "needs Pz"), ("=3906.25", "=39062.5", "25.6 Hz")]
)
def test_a_missing_channel_or_a_wrong_rate_is_named(
    runs, model, rtbci_cli, tmp_path, old, new, cause
):
    header = edited(runs[1], tmp_path, ".vhdr", old, new)
    assert cause in refusal(rtbci_cli("replay", header, "--model", model))


def test_events_without_targets_write_no_model(runs, rtbci_cli, tmp_path):
    header = edited(runs[0], tmp_path, ".tsv", "\ttarget\t", "\tnontarget\t")
    assert "target" in refusal(rtbci_cli("calibrate", header, "-o", tmp_path / "m.rtbci"))
    assert not (tmp_path / "m.rtbci").exists()


def test_the_linked_decoder_is_refused_without_fmri(runs, rtbci_cli, tmp_path):
    done = rtbci_cli("calibrate", runs[0], "-o", tmp_path / "m.rtbci", "--decoder", "linked")
    assert "needs fMRI" in refusal(done)


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_help_imports_nothing_heavy():
    assert not imported_by("import rtbci_apps.cli") & {"numpy", "pydantic", "PyQt5", "pylsl"}


@pytest.mark.slow
def test_offline_commands_import_neither_qt_nor_lsl(runs, model):
    commands = [["replay", str(runs[1]), "--model", str(model)], ["evaluate", str(runs[0])]]
    code = f"from rtbci_apps.cli import app\nfor c in {commands}: app(c, standalone_mode=False)"
    assert not imported_by(code) & {"PyQt5", "pylsl"}
