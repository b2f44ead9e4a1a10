from dataclasses import replace

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

from rtbci_apps.prediction.sources import Step
from rtbci_apps.prediction.window import PredictionWindow
from rtbci_apps.speller.operator.dashboard import Dashboard
from rtbci_apps.speller.style import theme
from tests import resting


def show(window, step):
    QTest.qWait(100)
    window.take(step, simulated=True)
    return window.bar.grab().toImage()


def test_the_bar_follows_the_chosen_region_and_says_when_the_eeg_is_gone():
    model, predictions = resting.resting_model(), resting.predicted(resting.later().recording)
    ongoing, shown = model.ongoing, model.ongoing.best_series(3)
    window = PredictionWindow(model, shown)
    window.choice.setCurrentIndex(1)
    levels = ongoing.in_deviations(resting.latents(predictions), shown)[:, 1]
    for n, height, colour in (
        (levels.argmax(), 0.4, theme.ATTENTION),
        (levels.argmin(), 0.6, theme.ACCENT),
    ):
        picture = show(window, Step([predictions[n]], []))
        assert (
            picture.pixelColor(picture.width() // 2, int(height * picture.height())).name()
            == colour
        )
    assert window.courses.labels[0].endswith(f"held-out r = {ongoing.figures.r[shown[1]]:.2f}")
    assert "simulated" in window.heading.text() and window.brain.activity.any()
    show(window, Step([], [], problem="No signal from the amplifier."))
    assert np.isnan(window.bar.level) and not window.brain.activity.any()
    assert window.alert.text() == "No signal from the amplifier."
    QTest.keyClick(window.widget, Qt.Key.Key_Escape)
    assert window.is_closed


def test_the_lab_view_predicts_from_overlapping_looks_at_the_eeg():
    theme.application()
    dashboard, run = Dashboard(), resting.later().recording
    dashboard.set_model(resting.resting_model())
    for stop in range(700, 7001, 700):
        look = slice(max(0, stop - 1250), stop)
        dashboard.show_ongoing(run.eeg_uv[:, look], run.times_s[look], run.channels, run.rate_hz)
    expected = resting.predicted(replace(run, eeg_uv=run.eeg_uv[:, :7000]))[-1]
    assert np.array_equal(dashboard.ongoing.courses.newest.latent, expected.latent)
    dashboard.show_ongoing(run.eeg_uv[:2], run.times_s, ["a", "b"], run.rate_hz)
    assert "No ongoing fMRI" in dashboard.ongoing.caption
