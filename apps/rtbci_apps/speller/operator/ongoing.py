"""The ongoing map's predictions as they come: on the brain, and as time courses."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from PyQt5.QtWidgets import QHBoxLayout, QWidget

from rtbci.arrays import Floats, Ints
from rtbci.errors import RtbciError
from rtbci.ongoing.map import OngoingMap
from rtbci.ongoing.predictor import BoldPredictor, Prediction, load_kernels
from rtbci_apps.speller.operator.brain import ActivityView
from rtbci_apps.speller.operator.plots import Plot, pg
from rtbci_apps.speller.style import theme

_SHOWN_S = 120
_LEAST_STEP_S = 0.25
_ROW_SDS = 6.0
_FULL_SDS = 2.0
_IN_LAB_VIEW = 2


def worth(ongoing: OngoingMap, series: int) -> str:
    """A series' held-out r, and a warning if that may be chance."""
    doubt = "" if ongoing.figures.is_significant[series] else ", not significant"
    return f"held-out r = {ongoing.figures.r[series]:.2f}{doubt}"


class OngoingBrain(ActivityView):
    """Only the significant series, if there are any, on a scale that stays as it is."""

    def __init__(self, ongoing: OngoingMap) -> None:
        super().__init__()
        significant = ongoing.figures.is_significant
        kept = np.flatnonzero(significant) if significant.any() else np.arange(len(significant))
        self.caption = (
            f"The {len(kept):,} of {len(significant):,} voxels or regions that the map predicts"
            if significant.any()
            else "No voxel or region is predicted significantly: this may be noise"
        )
        self._loadings = ongoing.weights.loadings[:, kept]
        self.full_scale = _FULL_SDS * float(np.quantile(ongoing.figures.spread[kept], 0.75)) or None
        self._owners: Ints = np.arange(len(kept))
        positions_mm = None
        if ongoing.grid is not None:
            positions_mm, self._owners = ongoing.grid.voxels_mm(kept)
        self.set_series([ongoing.names[series] for series in kept], positions_mm)

    def show_prediction(self, prediction: Prediction | None) -> None:
        """Nothing lights up while there is none."""
        latent = np.nan_to_num(prediction.latent) if prediction else np.zeros(len(self._loadings))
        values = latent.astype(np.float32) @ self._loadings
        self.show_activity(values[self._owners])


class Courses(Plot):
    """A row for each chosen series, with its name and what it is worth."""

    def __init__(self) -> None:
        super().__init__()
        self.newest: Prediction | None = None
        self._past: deque[Prediction] = deque(maxlen=round(_SHOWN_S / _LEAST_STEP_S))
        self._map: OngoingMap | None = None
        self._shown: Sequence[int] = ()
        self.labels: list[str] = []
        self.curve = self.plot(pen=pg.mkPen(theme.ATTENTION), connect="finite")
        self.setXRange(-_SHOWN_S, 0, padding=0.01)
        self.getAxis("bottom").setTicks([[(-s, f"-{s} s") for s in range(30, _SHOWN_S, 30)]])

    def set_series(self, ongoing: OngoingMap, shown: Sequence[int], briefly: bool = False) -> None:
        """Say which to draw, from the top down."""
        self._map, self._shown, r = ongoing, shown, ongoing.figures.r
        names = [ongoing.names[series][:28] for series in shown]
        worths = [f"r = {r[n]:.2f}" if briefly else worth(ongoing, n) for n in shown]
        self.labels = [f"{name}\n{said}" for name, said in zip(names, worths, strict=True)]
        axis, metrics = self.getAxis("left"), self.fontMetrics()
        axis.setTicks([[(-row, label) for row, label in enumerate(self.labels)]])
        axis.setWidth(12 + max(map(metrics.horizontalAdvance, names + worths)))
        self.setYRange(0.45 - len(shown), 0.55, padding=0)

    def add(self, predictions: Sequence[Prediction]) -> None:
        """Take the next ones."""
        for prediction in predictions:
            if not self._past or prediction.onset_s - self._past[-1].onset_s >= _LEAST_STEP_S:
                self._past.append(prediction)
            self.newest = prediction

    def draw(self) -> None:
        """Show what has been added."""
        if self._map is None or self.newest is None:
            return
        past = [self.newest, *self._past, self.newest]
        times_s = np.array([one.onset_s for one in past]) - self.newest.onset_s
        levels = self._map.in_deviations(np.array([one.latent for one in past]), self._shown).T
        rows = np.clip(levels / _ROW_SDS, -0.55, 0.55) - np.arange(len(levels))[:, None]
        rows[:, 0] = np.nan  # lifts the pen between series
        self.curve.setData(np.tile(times_s, len(rows)), rows.ravel(), connect="finite")


class OngoingView(QWidget):
    """For the speller's lab view: runs the map on the EEG that is shown, beside the session."""

    def __init__(self, ongoing: OngoingMap, rate_hz: float) -> None:
        super().__init__()
        load_kernels(ongoing, rate_hz)
        self.map, self.brain, self.courses = ongoing, OngoingBrain(ongoing), Courses()
        self.caption = f"Ongoing fMRI, predicted from EEG. {self.brain.caption}"
        self.courses.set_series(ongoing, ongoing.best_series(_IN_LAB_VIEW), briefly=True)
        self._source: tuple[tuple[str, ...], float] | None = None
        self._predictor: BoldPredictor | None = None
        self._seen_s = -np.inf
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for part in (self.courses, self.brain):
            row.addWidget(part, stretch=1)

    def show_eeg(
        self, eeg_uv: Floats, stamps_s: Floats, channels: Sequence[str], rate_hz: float
    ) -> None:
        """Take the last seconds of EEG, of which some may have been shown before."""
        if self._source != (source := (tuple(channels), rate_hz)):
            self._source, self._predictor = source, None
            try:
                self._predictor = BoldPredictor(self.map, channels, rate_hz)
            except RtbciError as error:
                self.caption = f"No ongoing fMRI. {error}"
        if self._predictor is None or not len(stamps_s):
            return
        seen = np.flatnonzero(stamps_s == self._seen_s)
        new = slice(seen[-1] + 1 if len(seen) else 0, None)
        self._seen_s = stamps_s[-1]
        if predictions := self._predictor.push_eeg(eeg_uv[:, new], stamps_s[new]):
            self.courses.add(predictions)
            self.courses.draw()
            self.brain.show_prediction(predictions[-1])
