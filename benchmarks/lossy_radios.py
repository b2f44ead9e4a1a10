"""Simulated radios that lose packets, stamped and counted as BrainFlow does it.

Each gives the numbers of the samples that came, their stamps, their counts, and its rate. Real EEG
is sent through them, and its times are recovered with the counter and without.
"""

from dataclasses import replace

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.real_people import people
from rtbci import Scored, Session, replay
from rtbci.intake.timing.package_counter import CountedClock
from rtbci_apps.console import print_table


def muse(n, lost, rng):
    """Packets of 12 with one number; their stamps are spread out to the packet before."""
    kept = np.flatnonzero(rng.random(n // 12) >= lost)
    came_s = np.maximum.accumulate((12 * kept + 11) / 256 + rng.uniform(0, 0.03, len(kept)))
    stamps_s = np.interp(
        np.arange(12 * len(kept)), 12 * np.arange(-1, len(kept)) + 11, [0, *came_s]
    )
    return (
        (12 * kept[:, None] + np.arange(12)).ravel(),
        stamps_s,
        np.repeat((kept + 65_000) % 65_536, 12),
        256,
    )


def cyton(n, lost, rng, burst=120, step=1):
    """Each sample has its number, and is stamped when the serial port hands its burst over."""
    kept = np.flatnonzero(rng.random(n) >= lost)
    came_s = (np.arange(1, n // burst + 2) * burst - 1) / 250 + rng.uniform(
        0, 0.003, n // burst + 1
    )
    return kept, came_s[kept // burst] + kept % burst * 1e-6, step * kept % 256, 250


def ganglion(n, lost, rng):
    """Two samples to a number, from 101 to 200."""
    kept = np.repeat(np.flatnonzero(rng.random(n // 2) >= lost), 2)
    came_s = np.maximum.accumulate(
        (2 * kept + 1) / 200 + np.repeat(rng.uniform(0, 0.008, len(kept) // 2), 2)
    )
    return 2 * kept + np.arange(len(kept)) % 2, came_s, 101 + kept % 100, 200


RADIOS = {
    "muse": (muse, 0.1),
    "muse, none lost": (muse, 0.0),
    "cyton": (cyton, 0.02),
    "cyton, low latency": (lambda *how: cyton(*how, burst=1), 0.02),
    "cyton, 16 ms": (lambda *how: cyton(*how, burst=4), 0.05),
    "daisy": (lambda *how: cyton(*how, step=2), 0.02),
    "ganglion": (ganglion, 0.1),
}


def through(radio, lost, person, is_counted):
    """The times' error in ms, the share of flashes that were scored, and the AUC of all."""
    run = person.test
    numbers, stamps_s, counts, rate_hz = radio(len(run.times_s), lost, np.random.default_rng(0))
    times_s = CountedClock(rate_hz).push(stamps_s, counts if is_counted else None, last=True)
    errors_s = times_s - numbers / rate_hz
    times_s = (times_s - np.median(errors_s)) * rate_hz / run.rate_hz
    sent = replace(run, eeg_uv=run.eeg_uv[:, numbers], stamps_s=times_s)
    outcomes = replay(sent, Session(person.model, run.channels, run.rate_hz))
    scores = np.array([one.score for one in outcomes if isinstance(one, Scored)], float)
    is_scored, labels = np.isfinite(scores), [flash.is_target for flash in run.flashes]
    filled = np.where(is_scored, scores, np.nanmean(scores) if is_scored.any() else 0.0)
    return 1000 * errors_s.std(), is_scored.mean(), roc_auc_score(labels, filled)


def main():
    group = [person for person in people("speller") if person.name.startswith("guger")]
    rows = [
        [
            name,
            f"{lost:.0%}",
            "yes" if is_counted else "no",
            *np.mean([through(radio, lost, one, is_counted) for one in group], 0),
        ]
        for name, (radio, lost) in RADIOS.items()
        if name in ("muse", "muse, none lost", "cyton", "ganglion")
        for is_counted in (False, True)
    ]
    print_table("Four people", ["radio", "lost", "counter", "error SD, ms", "scored", "AUC"], rows)


if __name__ == "__main__":
    main()
