"""The cued calibration of `rtbci imagine`. It runs on the EEG's clock, and waits for the EEG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.imagery.route import REST, Threshold, Trial
from rtbci.imagery.switch import ImagerySwitch
from rtbci.recordings.recording import Recording
from rtbci_calibration.imagery.fit import CuedRun, fit_imagery

MOVE = "move"
TRIAL_S, PAUSE_S, LEAD_S = 5.0, 3.0, 10.0

_NEVER = Threshold(MOVE, rest=0.0, press=np.inf, release=-np.inf)
_FIRST_SHARE = 0.4  # of the trials, which teach the feedback


def cues(n_trials: int, seed: int) -> list[Trial]:
    """Rest and movement, two of each in every four, timed from the first sample."""
    rng = np.random.default_rng(seed)
    names = [name for _ in range(0, n_trials, 4) for name in rng.permutation([REST, MOVE] * 2)]
    onsets_s = LEAD_S + (TRIAL_S + PAUSE_S) * np.arange(n_trials)
    return [Trial(float(at), TRIAL_S, str(name)) for at, name in zip(onsets_s, names, strict=False)]


class Training:
    """Says what to cue, and after the first trials gives `feedback`: the movement's log odds."""

    def __init__(self, trials: Sequence[Trial], channels: Sequence[str], rate_hz: float) -> None:
        self.trials, self.elapsed_s, self.start_s = trials, 0.0, np.nan
        self._source = tuple(channels), rate_hz
        self._first: list[tuple[Floats, Floats]] | None = []
        self._n_first = round(_FIRST_SHARE * len(trials))
        self._switch: ImagerySwitch | None = None

    @property
    def n_done(self) -> int:
        """The trials that have ended."""
        return sum(one.onset_s + one.duration_s <= self.elapsed_s for one in self.trials)

    @property
    def is_over(self) -> bool:
        """Whether the pause after the last trial has passed too."""
        return self.elapsed_s > self.trials[-1].onset_s + TRIAL_S + PAUSE_S / 2

    @property
    def cue(self) -> Trial | None:
        """The trial under way."""
        return next(
            (t for t in self.trials if 0 <= self.elapsed_s - t.onset_s < t.duration_s), None
        )

    @property
    def feedback(self) -> float | None:
        """None until there is a first model, and NaN while the EEG is lost."""
        return self._switch.score if self._switch else None

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Take the next samples."""
        self.start_s = float(stamps_s[0]) if np.isnan(self.start_s) else self.start_s
        self.elapsed_s = max(self.elapsed_s, float(stamps_s[-1]) - self.start_s)
        if self._switch:
            self._switch.push_eeg(eeg_uv, stamps_s)
        elif self._first is not None:
            self._first.append((eeg_uv, stamps_s))
            if self.n_done >= self._n_first:
                self._learn(self._first)

    def _learn(self, chunks: Sequence[tuple[Floats, Floats]]) -> None:
        """If that fails there is no feedback, and the final fit says why."""
        eeg_uv, stamps_s = (np.concatenate(parts, axis=-1) for parts in zip(*chunks, strict=True))
        (channels, rate_hz), self._first = self._source, None
        done = [replace(t, onset_s=t.onset_s + self.start_s) for t in self.trials[: self._n_first]]
        recording = Recording(eeg_uv, rate_hz, channels, (), stamps_s=stamps_s)
        try:
            route = fit_imagery([CuedRun(recording, done)], channels).imagery
        except RtbciError:
            return
        self._switch = route and ImagerySwitch(route, _NEVER, channels, rate_hz)
