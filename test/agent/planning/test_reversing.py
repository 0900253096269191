"""Routes with cusps, and the commands that drive them."""

import math

import numpy as np
import pytest
from support import LOSSY, ROUGH, Drive, along, curve

from oaadmm_ros.agent.control.watchdog import Watchdog
from oaadmm_ros.agent.messages import Command
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.driven_line import in_reverse
from oaadmm_ros.road.line import drivable_line
from oaadmm_ros.road.route import Route

BACKS = {"max_reverse_speed": 1.5, "stop_at_goal": True, "speed": 3}
THREE_POINT_TURN = curve((8, 0), (5.2, 0.2), (-5.2, -0.2), (5.3, 0.2), (8, 0))
INTO_A_BAY = curve((22, 0), (-1, 0), (-7.85, 0.2), (-4, 0))


def miss(drive, name):
    last = drive.states(name)[-1]
    return math.dist(drive.world.bodies[name].participant.route.points[-1], (last.x, last.y))


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_noisy_speed_does_not_change_the_gear_of_a_vehicle_that_still_rolls(seed):
    Drive([along("a", *INTO_A_BAY, **BACKS)], seed=seed, **ROUGH).assert_clean()


@pytest.mark.parametrize("faults", [{}, ROUGH], ids=["exact", "rough"])
@pytest.mark.parametrize(
    ("route", "yaw"), [(THREE_POINT_TURN, math.pi), (INTO_A_BAY, -math.pi / 2)], ids=["turn", "bay"]
)
def test_a_route_with_cusps_is_driven_to_its_end(route, yaw, faults):
    drive = Drive([along("a", *route, **BACKS)], **faults).assert_clean()
    speeds = [state.speed for state in drive.states("a")]
    assert -1.6 < min(speeds) < -1
    assert miss(drive, "a") < 0.7
    assert math.cos(drive.states("a")[-1].yaw - yaw) > 0.99
    assert all(o.command.speed <= 0 if o.command.reverse else o.command.speed >= 0 for o in drive.outputs if o.command)


def test_without_a_reverse_speed_a_cusp_is_refused_and_the_key_is_named():
    with pytest.raises(InputError, match=r"cusp at \(22.0, 0.0\), set `max_reverse_speed`"):
        Drive([along("a", *INTO_A_BAY)])


def test_a_new_route_that_begins_backwards_is_taken_in_reverse():
    out = curve((-3, 0), (-7.85, 0.2), (12, 0), start=10)
    events = [{"time": 8, "vehicle": "a", "route": out}]
    drive = Drive([along("a", (0, 0), (10, 0), **BACKS)], events=events).assert_clean()
    assert math.dist(drive.states("a")[-1][:2], out[-1]) < 0.5


def test_a_long_way_in_reverse_keeps_to_the_route():
    there_and_back = curve((5, 0), (-30, 0), (-20, 0.05), (-90, -0.01))
    drive = Drive([along("a", *there_and_back, **BACKS | {"max_reverse_speed": 3})], timeout=80).assert_clean()
    assert drive.result["strays"]["a"] < 0.05
    assert miss(drive, "a") < 0.5


@pytest.mark.parametrize("faults", [{}, LOSSY], ids=["perfect", "lossy"])
@pytest.mark.sampled(3)
def test_one_that_follows_leaves_room_for_a_cusp(faults):
    follower = along("b", (-8, 0), (40, 0), speed=3)
    drive = Drive([along("a", *INTO_A_BAY, **BACKS), follower], **faults).assert_clean()
    assert "blocked" not in {status.mode for name in "ab" for status in drive.statuses(name)}


def test_a_restart_in_reverse_goes_on_with_that_leg():
    events = [{"time": 13, "vehicle": "a", "action": "power_off"}, {"time": 13.1, "vehicle": "a", "action": "power_on"}]
    drive = Drive([along("a", *INTO_A_BAY, **BACKS)], events=events).assert_clean()
    assert drive.states("a", 13)[0].speed < -1
    assert max(state.speed for state in drive.states("a", 13)) == 0


def test_the_drive_brakes_until_it_stands_before_it_changes_gear():
    drive = Watchdog(4.0)
    drive.accept(Command(0.0, 1.0, -1.0, 0.0, 1.0, 0.1, 4.0, np.zeros(4, np.float32), reverse=True))
    moving, standing = (drive.demand(0.0, speed, 0.025) for speed in (2.0, 0.0))
    assert (moving.acceleration, moving.reverse, standing.acceleration, standing.reverse) == (-4, False, 1, True)


def test_a_vehicle_that_stands_beyond_the_end_of_a_leg_in_reverse_gets_a_line_to_stay_on():
    vehicle = Parameters(kinematics="differential", length=2.0, width=1.6, max_reverse_speed=1.0)
    leg = drivable_line(Route([(0, 0), (5, 0)]), vehicle)
    line = in_reverse(leg, int(leg.sample_at(leg.goal + 0.7)), np.array([5.8, 0.0, 0.0]), vehicle)
    assert line.reverses
    assert line.goal - line.start < 0.1
