"""When real EEG is taken for a cap that is off: while stimuli came, and after they had ended.

python -m benchmarks.real_caps
"""

import warnings

import numpy as np

from benchmarks.shared_data import SHARED
from rtbci import Recording, read_recording
from rtbci.signal.contact import ContactWatch
from rtbci_apps.console import print_table, say


def seconds_off(recording: Recording) -> np.ndarray:
    """The ends of the seconds in which the speller would wait."""
    watch, found = ContactWatch(len(recording.channels), recording.rate_hz), []
    for eeg_uv, stamps_s in recording.chunks(round(recording.rate_hz)):
        watch.push(eeg_uv)
        found += [stamps_s[-1]] * bool(watch.problem)
    return np.array(found)


def main() -> None:
    warnings.simplefilter("ignore")
    rows, total_s, n_runs = [], 0.0, 0
    for folder in ("speller", "long", "no-gaze"):
        for path in sorted((SHARED / "data" / folder).glob("**/*.vhdr")):
            if "imagery" in path.parts:
                continue
            run = read_recording(path)
            off_s, last_s = seconds_off(run), run.flashes[-1].onset_s
            total_s, n_runs = total_s + last_s - run.times_s[0], n_runs + 1
            if len(off_s):
                rows.append((path.stem, int(np.sum(off_s <= last_s)), int(np.sum(off_s > last_s))))
    say(f"{n_runs} runs, with {total_s / 3600:.1f} hours of stimuli.")
    print_table("Seconds of waiting", ("Run", "During the stimuli", "After them"), rows)


if __name__ == "__main__":
    main()
