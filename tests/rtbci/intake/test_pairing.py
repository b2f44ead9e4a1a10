"""A row's code that is sent apart from its flash's, to a listener that misses part of the run."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtbci.intake.markers.sources import MarkerSources
from tests.rtbci.intake.presenter import N_FLASHES, SETTINGS, presented

leads_s = st.floats(-0.15, 0.15)


def heard(*stretches):
    """Each flash with how long it was held. A stretch is when listening began, and what came."""
    sources, flashes = MarkerSources(SETTINGS, pytest.fail), []

    def note(found, now_s):
        flashes.extend((flash, now_s - flash.onset_s) for flash in found)

    for since_s, markers in stretches:
        sources.join("a", "a", since_s)
        for marker in markers:
            note(sources.wait(marker.onset_s), marker.onset_s)
            note(sources.push("a", "a", marker, marker.onset_s), marker.onset_s)
    note(sources.wait(math.inf), marker.onset_s)
    return flashes


def assert_right(flashes, lit, n_missed):
    known = [flash for flash, _ in flashes if flash.symbols]
    assert [flash.symbols for flash in known] == [lit[flash.onset_s] for flash in known]
    assert len(known) >= len(lit) - n_missed


@given(leads_s, st.integers(0, 2 * N_FLASHES - 10))
@example(0.02, 1)
@example(-0.15, 1)
@pytest.mark.slow
def test_joining_at_any_marker_lights_the_right_keys(lead_s, first):
    markers, lit = presented(lead_s)
    flashes = heard((markers[first].onset_s - 0.001, markers[first:]))
    assert_right(flashes, lit, first // 2 + 1)


@pytest.mark.parametrize("lead_s", [0.02, 0.15])
def test_joining_a_long_selection_lights_the_right_keys(lead_s):
    markers, lit = presented(lead_s, n_flashes=300, n_selections=2)
    assert_right(heard((markers[1].onset_s, markers[1:])), lit, 120)


@given(leads_s, st.integers(30, 200), st.integers(20, 41))
@example(0.02, 181, 20)
@pytest.mark.slow
def test_a_stream_that_is_lost_in_mid_flash_comes_back_with_the_right_keys(lead_s, last, n_lost):
    markers, lit = presented(lead_s)
    later = markers[last + n_lost :]
    assert_right(heard((0, markers[:last]), (later[0].onset_s, later)), lit, n_lost // 2 + 2)


@pytest.mark.parametrize(("lead_s", "since_s"), [(0.15, 0), (-0.02, 0), (0.001, 10)])
def test_no_flash_waits_for_a_pause_where_the_order_is_plain(lead_s, since_s):
    markers, lit = presented(lead_s, n_flashes=180, n_selections=1)
    assert_right(flashes := heard((since_s, markers)), lit, 0)
    assert max(held_s for _, held_s in flashes) < 7.5


def test_a_presenter_that_never_pauses_is_heard_in_the_end():
    markers, lit = presented(0.02, n_flashes=700, n_selections=1)
    assert_right(heard((markers[1].onset_s, markers[1:])), lit, 400)
