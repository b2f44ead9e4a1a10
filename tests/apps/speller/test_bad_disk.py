"""Nothing on the disk keeps a person from their speller, and nothing of theirs is lost."""

import zipfile
from contextlib import contextmanager
from dataclasses import replace

import pytest
from PyQt5.QtCore import QTimer

from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import load_model, save_model
from rtbci.errors import RtbciError
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.notebook import Notebook
from rtbci_apps.speller.live.options import SittingOptions, by_settings
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.people.launcher import Launcher
from rtbci_apps.speller.people.profile import Profile, add_profile, find_profile, profiles
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.people.transfer import export_profile, import_profile
from rtbci_apps.speller.style.theme import application
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.driver import SMALL, operate
from tests.people import PERSON, erp_model
from tests.rtbci.streams.foreign import unique


@contextmanager
def full_disk():
    """The system itself refuses this process every byte."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield lambda: resource.setrlimit(resource.RLIMIT_FSIZE, before)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def calibrated(name="Ada", **settings):
    (profile := add_profile(Settings(**settings), name)).replace_model(erp_model())
    return profile


@pytest.mark.slow
def test_on_a_full_disk_a_person_types_and_calls_and_the_text_is_written_once_there_is_room():
    name, profile = unique("amplifier"), calibrated()
    quick = {"pattern": "adaptive", "confidence": 0.99, "rows": ("A B C", "D E <help>")}
    settings = {"marker_stream": unique("markers"), "countdown_s": 0, "seed": 0}
    preset, start = SMALL.model_copy(update=quick), Start(profile.model())
    options = SittingOptions(preset, start, profile=profile, out=profile.runs, **settings)

    def operator():
        panel, participant = flow.windows.panel, flow.windows.participant
        yield lambda: participant.screen.text == "B"
        amplifier.attend("<help>")
        yield lambda: "<call>" in participant.screen.layout.symbols
        amplifier.attend("<call>")
        yield lambda: "Ada is calling" in panel.alarm.text()
        amplifier.attend(None)
        assert (
            "not being saved" in panel.notes.text() and "not being recorded" in panel.notes.text()
        )
        make_room()
        yield lambda: profile.text_path.is_file() and profile.text_path.read_text() == "B"
        yield lambda: Profile(profile.folder).settings.amplifier == name
        flow.windows.close()

    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier,
        LiveStreams(options, name) as streams,
        full_disk() as make_room,
        profile.in_use(),
    ):
        amplifier.wait().write("B")
        flow = Flow(options, streams)
        operate(flow.run, operator())
    assert profile.diary.entries()[0].n_keys == 1


def test_a_profile_opens_with_what_is_good_and_says_what_is_not():
    profile = calibrated(voice="gone.onnx", flash="picture.png", language="de", pace=0.5)
    profile.learn_in(run := profile.runs / "today")
    run.mkdir(parents=True)
    (run / "learnt.rtbci").write_bytes(b"PK" + bytes(900))
    (profile.folder / "words.txt").write_bytes("Привет, бабушка".encode("cp1251"))
    (profile.folder / "translation.toml").write_text("[text")
    profile.text_path.write_bytes("MIR IST Ü".encode()[:-1])
    profile = Profile(profile.folder)
    options, notebook = by_settings(profile.settings, profile, None), Notebook(profile.text_path)
    assert profile.model().held_out == erp_model().held_out
    assert options["speech"][:2] == ("system", "de")
    assert (options["look"].flash, options["preset"].pause_s) == ("bright", 2.2)
    assert (notebook.text, "half a letter" in notebook.damage) == ("MIR IST ", True)
    told = " ".join(profile.problems)
    assert all(cause in told for cause in ("learnt.rtbci", "words.txt", "voice", "flash", "transl"))
    export_profile(profile, profile.folder.parent / "ada.zip")
    assert load_model(profile.folder / "model.rtbci").held_out == erp_model().held_out


def test_a_zeroed_model_gives_way_to_its_copy_and_can_be_replaced():
    profile = calibrated()
    (path := profile.folder / "model.rtbci").write_bytes(bytes(path.stat().st_size))
    assert profile.model().held_out == erp_model().held_out
    profile.replace_model(replace(erp_model(), rate_hz=300))
    assert load_model(path).rate_hz == 300


@pytest.mark.parametrize("has_copy", [True, False])
def test_with_damaged_settings_enter_still_starts_the_same_person(has_copy):
    calibrated("Ben")
    folder = calibrated("Zoë Ada", language="de").folder
    (folder / "profile.toml").write_text("format = 99")
    if not has_copy:
        (folder / "profile-copy.toml").unlink()
    launcher = Launcher()
    assert (launcher.chosen.folder, launcher.chosen.name) == (folder, "Zoë Ada")
    assert launcher.chosen.settings.language == ("de" if has_copy else "en")
    assert "Zoë Ada's settings are damaged" in launcher.message.text()
    with pytest.raises(RtbciError, match="already"):
        add_profile(Settings(), "zoë ada")
    launcher.chosen.note_down(amplifier="any")
    assert [path.read_text() for path in folder.glob("profile-damaged-*")] == ["format = 99"]


def test_no_flipped_bit_in_an_export_imports_in_silence(tmp_path):
    profile = add_profile(Settings(), "Ada")
    profile.text_path.write_text("HELLO")
    profile.write_words("Kwabena")
    export_profile(profile, path := tmp_path / "ada.zip")
    profile.delete()
    whole, n_refused = path.read_bytes(), 0
    with zipfile.ZipFile(path) as archive:
        directory = range(archive.start_dir, len(whole))
    for place in (*range(0, directory.start, 7), *directory):
        for bit in (1, 64):
            path.write_bytes(whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :])
            try:
                again = import_profile(path)
            except RtbciError:
                n_refused += 1
                continue
            assert (again.name, again.text_path.read_text(), again.words) == (
                "Ada",
                "HELLO",
                "Kwabena",
            )
            again.delete()
    assert n_refused > 100


def test_an_import_can_take_another_name_and_brings_no_command(tmp_path):
    export_profile(calibrated(call_command="pager --now"), path := tmp_path / "ada.zip")

    def give_name():
        (dialog := application().activeModalWidget()).setTextValue("Ada at home")
        dialog.accept()

    launcher = Launcher()
    QTimer.singleShot(0, give_name)
    launcher.import_from(path)
    assert sorted(profile.name for profile in profiles()) == ["Ada", "Ada at home"]
    assert find_profile("Ada at home").settings.call_command == ""
    assert "pager --now" in launcher.message.text()


def test_learning_that_no_longer_reads_the_person_is_not_kept_and_there_is_a_way_back():
    def after_a_run(model):
        profile.learn_in(run := profile.runs / unique())
        save_model(model, run / "learnt.rtbci")
        profile.learn_in(None)
        return profile.model()

    profile, own = calibrated(), erp_model()
    template, learnt = own.erp.template, replace(own.learnt, targets=50)
    other = replace(own.erp, template=replace(template, filters=template.filters[:, ::-1].copy()))
    assert after_a_run(replace(own, erp=other, learnt=learnt)).learnt.targets == 0
    assert "does not fit this person's calibration" in profile.problems[-1]
    assert after_a_run(replace(own, learnt=replace(learnt, delay_s=0.15))).learnt == learnt
    QTimer.singleShot(0, lambda: application().activeModalWidget().accept())
    Launcher().buttons["Earlier model"].click()
    assert profile.model().learnt.targets == 0
