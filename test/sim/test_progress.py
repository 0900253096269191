"""How far along its route the simulator takes a body to be."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import curve

from oaadmm_ros.road.route import LaneRoom
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario_file import build_scenario

LANE = 3.5


@pytest.mark.parametrize("is_a_lane", [True, False])
def test_a_body_in_the_next_lane_has_not_skipped_to_its_routes_later_pass_along_that(is_a_lane):
    out, back = 20, 20 - LANE / 2
    points = curve((60, 0), (math.pi * out, 1 / out), (60, 0), (math.pi * back, 1 / back), (60, 0))
    (car,) = build_scenario({"vehicles": [{"id": "a", "route": points, "corridor": 0.5}]}).participants
    body, lanes = Body(car), np.zeros((len(car.line.points), LaneRoom.size))
    lanes[:, LaneRoom.left], lanes[:, LaneRoom.width] = LANE * is_a_lane, LANE
    body.follow([replace(car.line, lanes=lanes)])
    body.x, body.y = 30, LANE
    for _ in range(2):  # the first only finds the sample
        body.track_progress()
    assert (body.station - car.line.start < 31) == is_a_lane
