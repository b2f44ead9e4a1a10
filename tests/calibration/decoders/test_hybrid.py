import numpy as np
import pytest

from benchmarks.significance import REGIONS, calibrated


@pytest.mark.slow
def test_real_eeg_links_to_the_oddball_region_and_the_silent_one_is_left_out(shared):
    found, _, regions = calibrated("guger08")
    kept = dict(zip(REGIONS, np.bincount(regions, minlength=len(REGIONS)), strict=True))
    assert found.p_value < 0.01
    assert kept["oddball"] >= 20
    assert kept["silent"] == 0
