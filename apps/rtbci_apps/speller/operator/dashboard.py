"""The part of the operator's panel that shows what is going on."""

from collections.abc import Mapping, Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.signal.epochs import DEFAULT_EPOCH
from rtbci.streams.health import NO_SIGNAL
from rtbci_apps.speller.operator.brain import ActivityView
from rtbci_apps.speller.operator.decoder_trace import DecoderTrace
from rtbci_apps.speller.operator.ongoing import OngoingView
from rtbci_apps.speller.operator.plots import (
    TRACE_SPACING_UV,
    AveragesPlot,
    ChannelChips,
    PosteriorGrid,
    Traces,
)
from rtbci_apps.speller.style.theme import plain_label, scrolling

_ACTIVITY = "Predicted fMRI-like activity"
_ALL_GOOD, _SILENT = "The signal is good at every electrode.", "No signal from the amplifier."
_NO_SYMBOLS = (
    "This recording does not say which keys each flash lit. Its flashes are scored, but there is "
    "no grid to show and no text to spell."
)


class Card(QFrame):
    """A caption over some widgets."""

    def __init__(self, caption: str, *widgets: QWidget, n_lines: int = 2) -> None:
        super().__init__()
        self.setObjectName("card")
        self.caption = _caption(n_lines)
        self.caption.setText(caption)
        column = QVBoxLayout(self)
        column.addWidget(self.caption)
        for position, widget in enumerate(widgets):
            column.addWidget(widget, stretch=int(position == 0))


class Dashboard(QWidget):
    """Traces and channel quality, the posterior, the averages, the brain, and a row of figures.

    The plain view has only the traces, the channels, and the `plain_figure`. On a small screen
    it scrolls, and so never pushes the panel's notes out of sight.
    """

    def __init__(self) -> None:
        super().__init__()
        self.traces, self.chips = Traces(), ChannelChips()
        self.posterior, self.averages = PosteriorGrid(), AveragesPlot()
        self.brain = ActivityView()
        self.figures: dict[str, tuple[QLabel, QLabel]] = {}
        self._model: Model | None = None
        self.plain_figure = _one_line("figure")
        self._figure_cards = QWidget()
        self._figure_row = QHBoxLayout(self._figure_cards)
        self._figure_row.setContentsMargins(0, 0, 0, 0)
        self._lab_view = True
        self._posterior_card = Card("Posterior", self.posterior)
        self._averages_card = Card("Average responses", self.averages)
        self._brain_card = Card(_ACTIVITY, self.brain)
        self._eeg_card = Card("EEG", self.traces, self.chips)
        self.ongoing: OngoingView | None = None
        self._ongoing_card = Card("", n_lines=1)
        self._grid, whole = QGridLayout(content := QWidget()), QVBoxLayout(self)
        whole.addWidget(area := scrolling(content))
        whole.setContentsMargins(0, 0, 0, 0)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._arrange()

    def set_model(self, model: Model) -> None:
        """Say whose outcomes will be shown. The brain appears if it has a linkage."""
        self._model = model
        if model.linked is not None:
            self.brain.set_series(model.linked.series_names, model.linked.positions_mm)
        if model.ongoing is not (self.ongoing.map if self.ongoing else None):
            self._grid.removeWidget(self._ongoing_card)
            self._ongoing_card.deleteLater()
            self.ongoing = OngoingView(model.ongoing, model.rate_hz) if model.ongoing else None
            self._ongoing_card = Card("", *filter(None, [self.ongoing]), n_lines=1)
        self._arrange()

    def set_lab_view(self, lab_view: bool) -> None:
        """Show all, or only what a carer needs."""
        if lab_view != self._lab_view:
            self._lab_view = lab_view
            self._arrange()

    def _arrange(self) -> None:
        """Each part's row and column, and how many of each it takes."""
        has_brain = bool(self._model and self._model.linked)
        plain = {self.plain_figure: (0, 0, 1, 2), self._eeg_card: (1, 0, 2, 2)}
        lab = {
            self._figure_cards: (0, 0, 1, 2),
            self._eeg_card: (1, 0, 1 if has_brain else 2, 1),
            self._posterior_card: (1, 1, 1, 1),
            self._averages_card: (2, 0 if has_brain else 1, 1, 1),
        } | ({self._brain_card: (2, 1, 1, 1)} if has_brain else {})
        lab |= {self._ongoing_card: (3, 0, 1, 2)} if self.ongoing else {}
        places = lab if self._lab_view else plain
        for widget in {*plain, *lab, self._brain_card, self._ongoing_card}:
            self._grid.removeWidget(widget)
            if widget in places:
                self._grid.addWidget(widget, *places[widget])
            widget.setVisible(widget in places)
        for row, stretch in enumerate((0, 3, 2, 2 * (self._ongoing_card in places))):
            self._grid.setRowStretch(row, stretch)
        for column in range(2):
            self._grid.setColumnStretch(column, 1)

    def show_signal(
        self, eeg_uv: Floats, rate_hz: float, channels: Sequence[str], faults: Sequence[str | None]
    ) -> None:
        """Show the last seconds of raw EEG, and each channel's fault."""
        is_silent = NO_SIGNAL in faults
        self.traces.show_eeg(eeg_uv[:, :0] if is_silent else eeg_uv, rate_hz, channels)
        self.chips.show_faults(dict(zip(channels, faults, strict=False)))
        wrong = ", ".join(f"{name} {fault}" for name, fault in self.chips.faults.items() if fault)
        good = f"EEG, {TRACE_SPACING_UV:g} µV between channels" if self._lab_view else _ALL_GOOD
        self._eeg_card.caption.setText(
            _SILENT if is_silent else f"Check these electrodes: {wrong}" if wrong else good
        )

    def show_ongoing(
        self, eeg_uv: Floats, stamps_s: Floats, channels: Sequence[str], rate_hz: float
    ) -> None:
        """Run the model's ongoing map on the last seconds of EEG, if the lab view shows one."""
        if self.ongoing and self._lab_view:
            self.ongoing.show_eeg(eeg_uv, stamps_s, channels, rate_hz)
            self._ongoing_card.caption.setText(self.ongoing.caption)

    def explain_no_symbols(self) -> None:
        """Say why a recording leaves panels empty."""
        self._posterior_card.caption.setText("No keys to show")
        self.posterior.explanation = _NO_SYMBOLS
        self._brain_card.caption.setText(f"{_ACTIVITY}: none, as there is no leading key")

    def show_trace(
        self, trace: DecoderTrace, layout: Layout | None, channels: Sequence[str]
    ) -> None:
        """Show the decoder's state. `channels` are those of the epochs."""
        if layout is not None:
            self.posterior.show_posterior(layout, trace.posterior)
        if leader := trace.leader:
            likeliest = f"{keys.label(leader)} at {trace.posterior[leader]:.1%}"
            self._posterior_card.caption.setText(f"Posterior: {likeliest}")
        if clearest := trace.averages.clearest():
            spec = self._model.spec if self._model else DEFAULT_EPOCH
            self.averages.show_means(spec.times_s, clearest[1])
            others, targets = trace.averages.counts
            self._averages_card.caption.setText(
                f"Average responses at {channels[clearest[0]]}, µV: "
                f"{targets} targets, {others} non-targets"
            )
        if leader and self._model and self._model.linked and (latents := trace.latents()):
            lit, unlit = map(self._model.linked.activity, latents)
            self.brain.show_activity(lit - unlit)
            self._brain_card.caption.setText(f"{_ACTIVITY}: {keys.label(leader)} minus the rest")

    def show_figures(self, figures: Mapping[str, tuple[str, str]]) -> None:
        """Show a row of named figures, each with a line of detail."""
        for name, texts in figures.items():
            if name not in self.figures:
                self.figures[name] = _one_line("figure"), _caption(2)
                self._figure_row.addWidget(Card(name, *self.figures[name], n_lines=1), stretch=1)
            for label, text in zip(self.figures[name], texts, strict=True):
                label.setText(text)


def _caption(n_lines: int) -> QLabel:
    """Room for so many lines, whatever they hold."""
    label = _one_line("caption")
    label.setWordWrap(True)
    label.setAlignment(Qt.AlignmentFlag.AlignTop)
    label.ensurePolished()
    label.setFixedHeight(n_lines * label.fontMetrics().lineSpacing() + 2)
    return label


def _one_line(style: str) -> QLabel:
    """A label whose text never moves the widgets around it."""
    label = plain_label(style=style)
    label.setWordWrap(False)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return label
