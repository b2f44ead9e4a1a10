"""The window of `rtbci imagine`: the cue, and the feedback."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QVBoxLayout

from rtbci.imagery.route import REST
from rtbci_apps.imagery.training import Training
from rtbci_apps.prediction.window import Closable, FeedbackBar
from rtbci_apps.speller.style import theme

_SIZE = (720, 560)
_ODDS_A_STEP = 1.5  # the bar is full at log odds of about four


class CueWindow:
    """Esc closes it. It has no event loop of its own: each `show` lets Qt work."""

    def __init__(self, movement: str, n_trials: int) -> None:
        self._application, self._movement = theme.application(), movement
        self.widget, self.bar, self.progress = Closable(), FeedbackBar(), QProgressBar()
        self.cue, self.alert = theme.plain_label(), theme.plain_label(style="alert")
        self.cue.setStyleSheet("font-size: 40px;")
        self.cue.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.progress.setRange(0, n_trials)
        self.progress.setFormat("%v of %m")
        self.bar.setFixedWidth(220)
        policy = self.bar.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.bar.setSizePolicy(policy)
        column = QVBoxLayout(self.widget)
        column.addWidget(self.cue, stretch=2)
        column.addWidget(self.bar, stretch=3, alignment=Qt.AlignmentFlag.AlignHCenter)
        column.addWidget(self.alert)
        column.addWidget(self.progress)
        self.widget.setWindowTitle("rtbci: imagined movement")
        theme.resize_within_screen(self.widget, *_SIZE)
        self.widget.show()

    def show(self, training: Training, problem: str | None) -> None:
        """The bar shows only during a trial, and goes up with the movement."""
        cue, feedback = training.cue, training.feedback
        if cue is None:
            self.cue.setText("+" if training.n_done else f"When asked, imagine {self._movement}")
        else:
            self.cue.setText("Rest" if cue.name == REST else f"Imagine {self._movement}")
        self.bar.setVisible(cue is not None and feedback is not None)
        self.bar.show_level((feedback or 0.0) / _ODDS_A_STEP, is_poor=False)
        self.alert.setText(problem or "")
        self.progress.setValue(training.n_done)
        self._application.processEvents()
