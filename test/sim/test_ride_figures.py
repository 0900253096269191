"""The figures of a ride, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oaadmm_ros.sim.ride import Ride


def ride_of(speeds):
    ride = Ride()
    for speed in speeds:
        ride.add(speed)
    return ride


@given(st.lists(st.floats(0, 30), min_size=9, max_size=60))
def test_jerk_and_effort_are_taken_over_a_fifth_of_a_second(speeds):
    accelerations = (np.array(speeds[4:]) - speeds[:-4]) / 0.2
    ride = ride_of(speeds)
    assert ride.peak_jerk == pytest.approx(np.abs(accelerations[4:] - accelerations[:-4]).max() / 0.2, abs=1e-9)
    assert ride.effort == pytest.approx(np.sum(accelerations**2) * 0.05)


@pytest.mark.parametrize(
    ("speeds", "stops"), [([0, 0, 2, 5], 0), ([5, 0.4, 5], 1), ([5, 0.4, 0.6, 0.4, 0], 1), ([5, 0, 5, 0], 2)]
)
def test_a_stop_counts_once_and_a_start_from_rest_is_none(speeds, stops):
    assert ride_of(speeds).stops == stops
