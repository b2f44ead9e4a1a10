"""Makes predict.png, from a simulated person: python -m docs.images.predict_screenshot"""

from pathlib import Path

from PyQt5.QtTest import QTest

from rtbci_apps.prediction.sources import Step
from rtbci_apps.prediction.window import PredictionWindow
from tests import resting

if __name__ == "__main__":
    model = resting.resting_model()
    predictions = resting.predicted(resting.later().recording, every_s=0.5)
    shown = model.ongoing.best_series(4)
    levels = model.ongoing.in_deviations(resting.latents(predictions), shown)[:, 0]
    window = PredictionWindow(model, shown)
    window.widget.resize(960, 600)
    QTest.qWait(200)
    window.take(Step(predictions[: 241 + levels[240:].argmax()], []), simulated=True)
    window.widget.grab().save(str(Path(__file__).with_name("predict.png")))
