"""Profiles, the launcher, and the text that outlasts them both."""

import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QColor, QImage
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QMessageBox

from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import load_model, save_model
from rtbci.errors import RtbciError
from rtbci.paradigm.preset import load_preset
from rtbci.progress import silent
from rtbci.streams.xdf_writer import XdfWriter
from rtbci_apps.speller.flow.judging import fit
from rtbci_apps.speller.live.notebook import Notebook
from rtbci_apps.speller.live.options import by_settings
from rtbci_apps.speller.people.launcher import Launcher
from rtbci_apps.speller.people.profile import (
    Profile,
    add_profile,
    find_profile,
    people_folder,
)
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.people.settings_window import SettingsWindow
from rtbci_apps.speller.people.transfer import export_profile, import_profile
from rtbci_apps.speller.style.theme import application
from rtbci_calibration import calibrate
from tests.paths import FIXTURES
from tests.people import copied, erp_model


def click(window, label):
    QTest.mouseClick(window.buttons[label], Qt.LeftButton)


def test_a_profile_of_format_1_opens_whole():
    shutil.copytree(FIXTURES / "profile-1", people_folder() / "example-0a1b2c")
    profile = find_profile("EXAMPLE")
    options = by_settings(profile.settings, profile, None)
    assert "Ä" in options["preset"].layout.symbols
    assert options["preset"].phrases == ("Mir ist kalt", "Danke")
    assert options["preset"].pause_s == 2 * load_preset("typing").pause_s
    assert (options["look"].flash, options["speech"]) == ("colour", ("system", "de", 1, 1))
    assert profile.problems == []
    assert (profile.words, Notebook(profile.text_path).on_screen) == ("Zwiebelturm\n", "Ja\nGUTEN ")


@pytest.mark.parametrize("name", ["Zoë O'Neil", "../..", "CON", "<b>Иван</b>"])
def test_any_name_gets_a_folder_of_its_own_and_only_one(name):
    assert add_profile(Settings(), name).folder.parent == people_folder()
    assert find_profile(f" {name.lower()}").name == name
    with pytest.raises(RtbciError, match="already"):
        add_profile(Settings(), name.upper())


def test_a_profile_of_format_2_opens_whole():
    shutil.copytree(FIXTURES / "profile-2", people_folder() / "example-0a1b2c")
    profile = find_profile("Example")
    options = by_settings(profile.settings, profile, None)
    assert options["preset"].answers == ("Oui", "Non", "Plus tard")
    assert options["preset"].label("<help>") == "⚠ au secours"
    assert (options["speech"][2:], options["call_command"]) == ((0.7, 0.5), "pager --room 4")
    assert profile.messages == ["MERCI POUR TOUT"]
    assert profile.diary.entries()[0].n_characters == 40
    assert profile.problems == []


def test_what_a_crashed_run_has_learnt_is_used_and_a_replaced_model_is_kept():
    profile, rated = add_profile(Settings(), "Ada"), lambda hz: replace(erp_model(), rate_hz=hz)
    profile.replace_model(rated(100))
    profile.learn_in(run := profile.runs / "today")
    save_model(rated(200), run / "learnt.rtbci")
    profile = Profile(profile.folder)
    assert profile.model().rate_hz == 200
    profile.replace_model(rated(300))
    (earlier,) = profile.folder.glob("earlier-models/*")
    assert (Profile(profile.folder).model().rate_hz, load_model(earlier).rate_hz) == (300, 200)


def test_a_profile_in_use_is_neither_opened_again_nor_deleted():
    profile = add_profile(Settings(), "Ada")
    with profile.in_use(), pytest.raises(RtbciError, match="open already"):
        Profile(profile.folder).delete()
    assert find_profile("Ada")


def test_an_export_comes_back_whole_and_nothing_else_does(tmp_path):
    profile = add_profile(Settings(phrases=("Tea, please",)), "Ada")
    profile.replace_model(erp_model())
    Notebook(profile.text_path).write("HELLO")
    export_profile(profile, path := tmp_path / "ada.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("notes/other.txt", "")
    with pytest.raises(RtbciError, match="already"):
        import_profile(path)
    profile.delete()
    again = import_profile(path)
    assert (again.settings, again.text_path.read_text()) == (profile.settings, "HELLO")
    assert again.model().held_out == erp_model().held_out
    assert not (again.folder / "notes").exists()
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(RtbciError, match="damaged"):
        import_profile(path)


def test_a_text_file_keeps_all_it_held_and_gets_no_line_twice(tmp_path):
    own, file = tmp_path / "text.txt", tmp_path / "typed.txt"
    file.write_text("earlier")
    assert Notebook(None, file).on_screen == "earlier\n"
    own.write_text("PRIVATE\nHEL")
    for letter in "LO":
        (notebook := Notebook(own, file)).write(notebook.text + letter)
    assert (own.read_text(), file.read_text()) == ("PRIVATE\nHELLO", "earlier\nHELLO")


@pytest.mark.slow
def test_a_new_model_must_beat_the_old_one_on_todays_flashes(tmp_path):
    today = copied("DOGS", 5)
    kinds = ["EEG"] * len(today.channels)
    writer = XdfWriter(path := tmp_path / "today.xdf", "EEG", today.channels, kinds, today.rate_hz)
    writer.add_eeg(today.eeg_uv, today.times_s)
    for event in today.events:
        writer.add_event(event)
    writer.close()
    late = [replace(flash, onset_s=flash.onset_s + 0.3) for flash in today.flashes]
    stale = calibrate([replace(today, events=tuple(late))])
    stale = replace(stale, held_out=stale.held_out | {"auc": 0.99})
    verdicts = [fit([path], Start(adapt=False), old, silent) for old in (erp_model(), stale)]
    assert [(fitted.is_sound, fitted.is_beaten) for fitted in verdicts] == [(1, 1), (1, 0)]


def test_the_launcher_adds_starts_and_deletes_by_keys_and_buttons():
    add_profile(Settings(), "Ada")
    launcher = Launcher()
    launcher.show()
    launcher.language.setCurrentText("Deutsch")
    QTest.keyClicks(launcher.name, "Ben\r")
    assert launcher.isVisible()
    assert (launcher.chosen.name, launcher.chosen.settings.language) == ("Ben", "de")
    for answer, left in ((QMessageBox.Cancel, 2), (QMessageBox.Yes, 1)):
        QTimer.singleShot(0, lambda a=answer: application().activeModalWidget().button(a).click())
        click(launcher, "Delete")
        assert len([*people_folder().iterdir()]) == launcher.people.count() == left
    QTimer.singleShot(0, lambda: QTest.keyClick(launcher.people, Qt.Key_Return))
    assert launcher.choose().name == "Ada"


def test_a_carer_edits_phrases_and_a_picture_and_a_mistake_stores_nothing(tmp_path):
    profile, picture = add_profile(Settings(), "Ada"), QImage(900, 600, QImage.Format_RGB32)
    picture.fill(QColor("magenta"))
    picture.save(str(tmp_path / "face.png"))
    window = SettingsWindow(profile, launcher := Launcher())
    window.use_picture(profile.folder / "profile.toml")
    assert "cannot be shown" in window.message.text()
    window.use_picture(tmp_path / "face.png")
    window.phrases.setPlainText("Tea,  please\n\nI <3 you")
    click(window, "Save")
    assert "I <3 you" in window.message.text()
    assert Profile(profile.folder).settings.phrases is None
    window.phrases.setPlainText("Tea,  please\n\nI love you")
    click(window, "Save")
    (tmp_path / "face.png").unlink()
    options = by_settings(Profile(profile.folder).settings, profile, None)
    assert options["preset"].layouts["phrases"].rows[0] == ("<say:Tea, please>", "<say:I love you>")
    assert options["look"].picture.pixelColor(9, 9) == QColor("magenta")
    launcher.close()


ON_A_LAPTOP = """
from rtbci_apps.speller.style.theme import application
from rtbci_apps.speller.people import diary, diary_window, launcher, profile
from rtbci_apps.speller.people import settings, settings_window
screen, person = application().primaryScreen(), profile.add_profile(settings.Settings(), "A")
first = launcher.Launcher()
counts = dict.fromkeys("typing_s n_keys n_taken_back n_characters n_targets error_uv".split(), 9)
one = {"channels": ["Cz"], "noise_uv": [9], "faulty": [0], "response_uv": [[0, 1]]}
person.diary.add(diary.Entry(started="2026-01-01T10:00", **counts, **one))
others = settings_window.SettingsWindow, diary_window.DiaryWindow
for window in (first, *(kind(person, first) for kind in others)):
    window.show()
    application().processEvents()
    print(screen.devicePixelRatio(), screen.size().height() - window.height() >= 30)
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="it needs a screen of a known size")
@pytest.mark.parametrize("scale", [1.25, 1.5, 2.0])
def test_the_dialogs_fit_a_laptops_scaled_screen(scale, tmp_path):
    given = {
        "QT_QPA_PLATFORM": "xcb",
        "QT_FONT_DPI": f"{96 * scale:.0f}",
        "RTBCI_DATA_DIR": str(tmp_path),
    }
    command = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", sys.executable, "-c", ON_A_LAPTOP]
    said = subprocess.check_output(command, env=os.environ | given, text=True)
    assert said.splitlines()[-3:] == [f"{scale} True"] * 3


def test_the_desktop_shortcut_runs_this_program(tmp_path, monkeypatch):
    monkeypatch.setattr("rtbci_apps.speller.people.shortcut.user_desktop_path", lambda: tmp_path)
    click(Launcher(["--text-file", "my notes.txt", "--help"]), "Desktop shortcut")
    if not (path := tmp_path / "rtbci-speller.desktop").exists():
        pytest.skip("only Linux's shortcut is a desktop entry")
    line = path.read_text().partition("Exec=")[2].partition("\n")[0]
    assert '"my notes.txt"' in line
    assert "add a person" in subprocess.check_output(["sh", "-c", line], text=True)
