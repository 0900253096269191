"""A vehicle that stands either waits for something that will move, or knows that it is blocked."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import Drive, along

from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.coordination.keep_clear import behind_queues
from oaadmm_ros.agent.motion import InFlight, LeastProgress, Motion
from oaadmm_ros.agent.planning.constraints import YieldConstraint, behind
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.bench.scenes.floors import like_clcbs
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES
from oaadmm_ros.road.zones import YieldBoundary


@pytest.mark.parametrize(("speed", "announced", "believed"), [(0, 0.3, 0), (0, 6, 6), (0.5, 0.3, 0.3)])
def test_nobody_counts_on_the_creeping_of_one_that_stands(speed, announced, believed):
    run = Drive([along("a", (0, 0), (50, 0)), along("b", (20, 0), (70, 0))], timeout=0.5)
    (leader,) = run.runners["a"].agent.neighbourhood.members.values()
    leader.message = replace(leader.message, speed=speed, forecast=np.linspace(0, announced, len(FORECAST_TIMES)))
    forecast = behind(leader, YieldBoundary.wall(10), leader.message.lookahead).forecast
    assert forecast[-1] - leader.message.station == pytest.approx(believed)


@pytest.mark.parametrize(("speed", "room", "awaited"), [(0, 0.3, "b"), (0, 5, ""), (1, 0.3, "")])
def test_a_standing_leader_that_holds_it_on_the_spot_is_waited_for_whatever_it_hopes(speed, room, awaited):
    """Such hopes can go round a cycle for good, and so hide it."""
    agent = Drive([along("a", (0, 0), (50, 0), initial_speed=0)], timeout=0.05).runners["a"].agent
    situation, waiting = agent._situation, Waiting(1, agent.neighbourhood, agent.vehicle)
    boundary = YieldBoundary(np.array([situation.motion.station + room]), np.array([2.0]))
    hopes = YieldConstraint(boundary, LeastProgress(0, speed, 6), np.linspace(0, 12, len(FORECAST_TIMES)), "b")
    waiting.update(situation, SimpleNamespace(stands=True), [hopes], agent.path_manager, agent._mission)
    assert waiting.name == awaited


@pytest.mark.parametrize(("stops_at", "waits"), [(np.inf, True), (16, True), (13, False)])
def test_a_queue_beyond_its_own_stop_keeps_nobody_out_of_a_crossing(stops_at, waits):
    stations, vehicle = np.arange(30.0), Parameters()
    standing = LeastProgress(20, 0, 6), np.full(len(FORECAST_TIMES), 20.0)
    leader = YieldConstraint(YieldBoundary(stations, stations + 5), *standing)
    areas, motion = [ConflictArea(10, 18, crossing=True)], Motion(0, 0, InFlight(), vehicle)
    assert bool(behind_queues([leader], areas, stops_at, motion, vehicle)) == waits


@pytest.mark.long
@pytest.mark.parametrize("seed", [57, 99], ids=["a cycle built on a creep", "a parked car beyond its goal"])
def test_cars_among_discs_do_not_wait_for_good(seed):
    Drive(**like_clcbs(seed)).assert_clean()
