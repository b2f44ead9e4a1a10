"""What a flash's score is expected to be, and how that is followed from selection to selection.

    score = offset + gain x (the responses to this flash and those around it) + noise

Epochs overlap. For a matched filter, the share of a response that leaks into the next flash's score
is also the correlation of the two scores' noise, so one set of `overlaps` serves both.
"""

from dataclasses import dataclass, replace

import numpy as np

from rtbci.arrays import Floats

GAIN_SPREAD = 0.2
"""How much the response differs from one selection to the next, as a share of its size."""

_FIRST_GAIN_ERROR, _GAIN_DRIFT = 0.25, 0.04  # of the calibration's gain
_GAIN_RANGE = (0.4, 2.5)  # so that a long idle time cannot pass for a faint response
_FIRST_FLASHES, _MEMORY_FLASHES = 60.0, 400.0
_USUAL_OVERLAPS = (-0.1, -0.1)


@dataclass(frozen=True)
class ScoreModel:
    """`noise` is the variance of a score, and `n_flashes` what the last
    two fields rest on. `offset` is None until a selection has shown it."""

    calibrated: float
    offset: float | None
    gain: float
    gain_variance: float
    noise: float
    overlaps: tuple[float, float]
    n_flashes: float

    @classmethod
    def of_ratios(cls, separation: float) -> "ScoreModel":
        """For true log likelihood ratios, whose variance is the difference of their means."""
        gain_variance = (_FIRST_GAIN_ERROR * separation) ** 2
        return cls(
            separation, None, separation, gain_variance, separation, _USUAL_OVERLAPS, _FIRST_FLASHES
        )

    @property
    def clarity(self) -> float:
        """A full response in standard deviations of the noise."""
        return self.gain / self.noise**0.5

    def after(self, scores: Floats, responses: Floats, is_clear: bool) -> "ScoreModel":
        """Updated by a selection's scores and expected responses. The gain needs a clear choice."""
        first, second = self.overlaps
        leaked = np.convolve(responses, [second, first, 1, first, second])[2:-2]
        model, contrast = self, responses - responses.mean()
        if is_clear and (weight := float(contrast @ leaked)) > 0:
            variance = self.noise / weight + (GAIN_SPREAD * self.gain) ** 2
            trust = self.gain_variance / (self.gain_variance + variance)
            gain = self.gain + trust * (float(contrast @ scores) / weight - self.gain)
            model = replace(
                self,
                gain=float(np.clip(gain / self.calibrated, *_GAIN_RANGE)) * self.calibrated,
                gain_variance=(1 - trust) * self.gain_variance
                + (_GAIN_DRIFT * self.calibrated) ** 2,
            )
        rest = scores - model.gain * leaked
        rest -= (offset := float(rest.mean()))
        total = self.n_flashes + len(rest) - 1
        noise = (self.n_flashes * self.noise + rest @ rest) / total
        lagged = [
            (self.n_flashes * self.noise * overlap + rest[lag:] @ rest[:-lag]) / (total * noise)
            for lag, overlap in enumerate(self.overlaps, 1)
        ]
        first, second = np.clip(lagged, -0.3, 0.4).tolist()
        return replace(
            model,
            offset=offset,
            noise=max(float(noise), self.calibrated / 10),
            overlaps=(first, second),
            n_flashes=min(total, _MEMORY_FLASHES),
        )
