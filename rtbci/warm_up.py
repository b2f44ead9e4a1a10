"""A little work for each kernel that spelling from EEG needs, so that numba compiles and keeps it.

The parts share no kernel, and may run at once: `python -m rtbci.warm_up PART...`.
"""

import sys

import numpy as np

from rtbci.decoding.alignment import ChannelReference, ChannelTracker
from rtbci.decoding.erp.tangent import TangentScorer
from rtbci.decoding.erp.template_learning import fit_template
from rtbci.intake.timing.sample_clock import load_kernel
from rtbci.paradigm.events import Flash
from rtbci.paradigm.preset import load_preset
from rtbci.selection.chooser import Chooser
from rtbci.selection.stopping import Stopping
from rtbci.signal.epochs import DEFAULT_EPOCH, Epocher

_EPOCHS = np.random.default_rng(0).standard_normal((24, 2, DEFAULT_EPOCH.n_times))


def _template() -> None:
    template, _ = fit_template(_EPOCHS, np.arange(24) % 2.0, np.ones(24), DEFAULT_EPOCH)
    template.score(_EPOCHS[0])


def _alignment() -> None:
    ChannelTracker(ChannelReference.fit(_EPOCHS)).update(_EPOCHS[0])
    TangentScorer(np.eye(2), _EPOCHS[1], np.eye(4), np.eye(4), 0.0).score(_EPOCHS[0])


def _choosing() -> None:
    chooser = Chooser(Stopping(), separation=2.0)
    selection, rows = chooser.unannounced(1), load_preset().layout.rows
    for n, epoch in enumerate(_EPOCHS):
        selection.add(Flash(0.2 * n, 1, rows[n % len(rows)]), float(epoch[0, 0]), epoch)
    selection.close(cancelled=False)
    chooser.remember(selection)


def _signal() -> None:
    Epocher(DEFAULT_EPOCH, 2, 250.0)
    load_kernel()


_PARTS = {"template": _template, "alignment": _alignment, "choosing": _choosing, "signal": _signal}

if __name__ == "__main__":
    for part in sys.argv[1:]:
        _PARTS[part]()
        print(part, flush=True)
