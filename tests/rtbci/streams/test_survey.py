"""What `doctor` measures and advises, on senders that keep real time."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rtbci.streams.discovery import find_streams
from rtbci.streams.network import local_clock
from rtbci.streams.survey import survey_stream
from tests.rtbci.streams.foreign import amplifier, noise_uv, push, unique, until

HABITS = {  # samples in a chunk, their true rate, and their stamps from their numbers
    "bursts": (120, 250, lambda n: n[-1] / 250 + n % 120 * 2e-5),
    "counted": (10, 252.5, lambda n: n / 250 + 0.2),
}


def survey_of(habit):
    (size, rate_hz, stamps_s), name, done = HABITS[habit], unique(), threading.Event()
    outlet = amplifier(name)

    def send():
        start_s, n = local_clock(), np.arange(size)
        while not done.wait(max(0, start_s + n[-1] / rate_hz - local_clock())):
            push(outlet, noise_uv(size), start_s + stamps_s(n))
            n += size

    (sender := threading.Thread(target=send)).start()
    try:
        return survey_stream(until(lambda: [s for s in find_streams() if s.name == name])[0])
    finally:
        done.set()
        sender.join()


@pytest.mark.slow
def test_bursts_and_drift_are_named_and_neither_is_taken_for_a_false_rate():
    with ThreadPoolExecutor() as pool:
        bursts, counted = pool.map(survey_of, HABITS)
    assert bursts.measured_rate_hz == pytest.approx(250, abs=0.5) and bursts.burst_s > 0.4
    assert counted.measured_rate_hz == pytest.approx(252.5, abs=1.5)
    assert "in bursts" in " ".join(bursts.remarks) and "drift" not in " ".join(bursts.remarks)
    assert all(word in " ".join(counted.remarks) for word in ("drift", "ahead of the clock"))
    assert "--rate" not in " ".join(bursts.remarks + counted.remarks)
