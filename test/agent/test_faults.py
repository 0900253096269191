"""What users of such planners report. Each fault is one test."""

import dataclasses
import math

import numpy as np
import pytest
from support import Drive, along, crossing, on_junction, parked

from oaadmm_ros.agent.comms.validation import defect
from oaadmm_ros.agent.messages import Link, State, Turn, Wait
from oaadmm_ros.agent.schedule import FREE_TIMES, Approach, Headway, Slot, Tickets
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.junction import ARMS
from oaadmm_ros.road.route import Route
from oaadmm_ros.runtime.methods import make_agent
from oaadmm_ros.sim.metrics import succeeded


def four():
    return [on_junction(arm, arm, "left" if arm == "north" else "straight") for arm in ARMS]


def details(drive, name):
    return " ".join({status.detail for status in drive.statuses(name)})


@pytest.mark.parametrize(
    "points",
    [[(0, 0), (0, 0), (15, 0), (15, 0), (15, 0), (30, 0), (30, 0)], [(0, 0), (20, 0), (20, 20)], [(0, 0), (0.3, 0)]],
    ids=["repeated", "sparse", "shorter than the car"],
)
def test_odd_waypoints(points):
    assert math.dist(Drive([along("a", *points)]).assert_clean().states("a")[-1][:2], points[-1]) < 0.4


def test_starting_at_rest():
    assert Drive(crossing(initial_speed=0)).assert_clean().time_of("a") < 11


def test_starting_too_fast_brakes_and_keeps_to_the_path():
    drive = Drive(
        [on_junction("a", "south", "right", entry=16, initial_speed=12), on_junction("b", "west", entry=30)]
    ).assert_clean()
    assert max(state.speed for state in drive.states("a", since=2.5)) <= 5.01
    assert "fault" not in {status.mode for status in drive.statuses("a")}


@pytest.mark.long
def test_a_minutes_wait_without_creeping_and_a_restart_after_it():
    def hold_the_leader(_, name, turn):
        return None if name == "leader" and 0.5 < turn.stamp < 68 else turn

    # Without a vehicle still to come, the run would end as a standstill.
    vehicles = [along("leader", (15, 0), (40, 0)), along("a", (0, 0), (40, 0))]
    vehicles.append(along("late", (0, 500), (5, 500), start_time=67))
    drive = Drive(vehicles, hold_the_leader, timeout=90, noise={"position": 0.03, "speed": 0.03}).assert_clean()
    assert len({state.x for state in drive.states("a", 7, 67)}) == 1


@pytest.mark.parametrize("field", State._fields)
@pytest.mark.sampled(2)
def test_one_nan_in_odometry(field):
    def spoil(_, name, turn):
        return (
            turn._replace(state=turn.state._replace(**{field: math.nan})) if (name, turn.stamp) == ("a", 3.0) else turn
        )

    drive = Drive(crossing(), spoil).assert_clean()
    assert "odometry is not finite" in details(drive, "a")
    assert drive.time_of("a") == pytest.approx(Drive(crossing()).time_of("a"), abs=0.2)


def _with_nan(array):
    spoiled = array.copy()
    spoiled.flat[3] = np.nan
    return spoiled


def _new_path(m, **changes):
    return {"path_versions": (99,), "paths": (dataclasses.replace(m.paths[0], version=99, **changes),)}


SPOILERS = {
    "position": lambda m: {"x": math.nan},
    "speed": lambda m: {"speed": math.inf},
    "ticket": lambda m: {"ticket": math.nan},
    "clock": lambda m: {"clock": math.inf},
    "tickets": lambda m: {"tickets": Tickets([1.0], [])},
    "free run": lambda m: {"approach": Approach(_with_nan(FREE_TIMES), [], [])},
    "headway": lambda m: {"approach": Approach(FREE_TIMES, [], [Headway(1, 0, 0.0, 0.0, False)])},
    "slot": lambda m: {"slots": {key: [Slot(20.0, math.nan, 0.0)] for key in m.links}},
    "chain": lambda m: {"wait": Wait((1, 2), (0.0,))},
    "way out": lambda m: {"wait": Wait(way_out=math.nan)},
    "turn": lambda m: {"turns": (Turn(math.nan, 9.0, (1, 1), False),)},
    "braking": lambda m: {"hardest_braking": 0.0},
    "top speed": lambda m: {"top_speed": math.nan},
    "plan": lambda m: {"plan": _with_nan(m.plan)},
    "forecast": lambda m: {"forecast": _with_nan(m.forecast)},
    "short plan": lambda m: {"plan": m.plan[:5]},
    "copy": lambda m: {"links": {key: Link(copy=_with_nan(np.ones((31, 5), np.float32))) for key in m.links}},
    "price": lambda m: {"links": {key: Link(stations=_with_nan(np.ones((2, 4), np.float32))) for key in m.links}},
    "negative price": lambda m: {"links": {key: Link(stations=-np.ones((2, 4), np.float32)) for key in m.links}},
    "counts": lambda m: {"links": {key: Link(claims={1: (2**32 - 1, 0, False)}) for key in m.links}},
    "many links": lambda m: {"links": {key: Link() for key in range(5000)}},
    "station before the path": lambda _: {"station": -1e12},
    "station beyond the path": lambda _: {"station": 1e12},
    "no path": lambda m: {"path_versions": ()},
    "path": lambda m: _new_path(m, poses=_with_nan(m.paths[0].poses)),
    "route": lambda m: _new_path(m, route=_with_nan(m.paths[0].route)),
    "huge path": lambda m: _new_path(m, poses=np.zeros((10**5, 3), np.float32)),
}


@pytest.fixture(scope="module")
def undisturbed():
    """But for the loss of the message that is to be spoiled."""

    def lose(_, name, turn):
        return turn._replace(sent=[]) if name == "a" and turn.stamp == 2.05 else turn

    return Drive(crossing(), lose, timeout=2.5)


@pytest.mark.parametrize("spoiler", SPOILERS.values(), ids=SPOILERS)
def test_a_malformed_message_is_ignored_and_reported(spoiler, undisturbed):
    def spoil(_, name, turn):
        hit = name == "a" and turn.stamp == 2.05
        return turn._replace(sent=[dataclasses.replace(m, **spoiler(m)) for m in turn.sent]) if hit else turn

    drive = Drive(crossing(), spoil, timeout=2.5).assert_safe()
    assert drive.frames[-1].states == undisturbed.frames[-1].states
    assert "ignored a message from 'b'" in details(drive, "a")
    assert not any(defect(output.message, 0) for output in drive.outputs)


def test_two_vehicles_with_one_id_avoid_each_other_and_say_so():
    def rename(_, name, turn):
        return turn._replace(sent=[dataclasses.replace(m, vehicle_id=name) for m in turn.sent])

    assert "another vehicle uses the id 'a'" in details(Drive(crossing(), rename, sensor_range=0).assert_clean(), "a")


def test_two_nodes_on_one_vehicle_stop_it_until_one_is_gone():
    twin = make_agent("a", Parameters(speed=5, listen_time=0), 7)
    twin.set_route(Route([(0, 0), (40, 0)]))

    def add_twin(simulation, name, turn):
        if 1 <= turn.stamp < 4:
            return turn._replace(sent=[twin.step(turn.stamp, turn.state, [simulation.outputs[-1].message]).message])
        return turn

    drive = Drive([along("a", (0, 0), (40, 0))], add_twin).assert_clean()
    assert drive.states("a", 3.9)[0].speed == 0
    assert "another vehicle uses the id 'a'" in details(drive, "a")


def test_with_no_radio_at_all_perception_keeps_them_apart():
    assert Drive(four(), network={"loss": 1}, timeout=20).result["min_gap"] > 0.2


@pytest.mark.parametrize("at", [2.5, 3.5, 4.5])
@pytest.mark.parametrize("fault", ["stall", "odometry stops", "restart"])
@pytest.mark.sampled(4)
def test_a_node_that_falls_silent_in_mid_junction(fault, at):
    seconds = {"stall": 1, "odometry stops": 6, "restart": 3}[fault]

    def silence(simulation, name, turn):
        if name == "north" and turn.stamp == at + seconds and fault == "restart":
            simulation.start(simulation.world.bodies[name].participant)
        return None if name == "north" and at <= turn.stamp < at + seconds else turn

    drive = Drive(four(), silence, sensor_range=0).assert_clean()
    assert drive.states("north", at + 1)[0].speed <= max(drive.states("north", at)[0].speed - 3.5, 0)


def test_a_node_that_joins_late():
    def late(_, name, turn):
        return None if name == "west" and turn.stamp < 3 else turn

    Drive(four(), late).assert_clean()


def test_silence_leads_to_a_stop_and_not_to_an_empty_road():
    def vanish(_, name, turn):
        return None if name == "leader" and turn.stamp > 1 else turn

    drive = Drive([along("leader", (15, 0), (60, 0)), along("a", (0, 0), (60, 0))], vanish, sensor_range=0, timeout=40)
    assert drive.result["min_gap"] > 0.2
    assert (drive.states("a")[-1].speed, drive.result["blocked"]["a"]["by"]) == (0, "leader")
    assert "safety_stop" in {status.mode for status in drive.statuses("a")}


def test_a_parked_neighbour_that_is_switched_off_is_passed_all_the_same():
    def switch_off(_, name, turn):
        return None if name == "b" and turn.stamp > 1 else turn

    vehicles = [along("a", (0, 0), (150, 0), corridor=2.6), parked("b", 120, 0, cooperative=True)]
    assert Drive(vehicles, switch_off, sensor_range=0).assert_clean().time_of("a") < 31


def test_a_goodbye_lost_in_a_blackout_is_repeated():
    vehicles = [along("leader", (12, 0), (30, 0)), along("a", (0, 0), (30, 0))]
    Drive(vehicles, network={"outages": [[2, 12]]}).assert_clean()


@pytest.mark.parametrize("skew", [-3600, -0.4, 0.4, 3600])
@pytest.mark.sampled(4)
def test_skewed_stamps(skew):
    def reskew(_, name, turn):
        return turn._replace(
            sent=[dataclasses.replace(m, stamp=m.stamp + skew) if m.vehicle_id == "north" else m for m in turn.sent]
        )

    Drive(four(), reskew).assert_clean()


@pytest.mark.parametrize("clock", [lambda t: t - 3 * (t >= 3), lambda t: t + 1000 * (t >= 3)], ids=["reset", "jump"])
@pytest.mark.sampled(2)
def test_a_clock_that_is_reset_or_jumps(clock):
    class Reclocked(Drive):
        def play(self, turns):
            outputs = super().play({name: turn._replace(stamp=clock(turn.stamp)) for name, turn in turns.items()})
            for command, _, _ in outputs.values():
                if command:
                    command.stamp = self.world.time
            return outputs

    Reclocked(four()).assert_clean()


def test_a_paused_clock_changes_nothing():
    agent = make_agent("a", Parameters(listen_time=0), 1)
    agent.set_route(Route([(0, 0), (50, 0)]))
    commands = [agent.step(5.0, State(0, 0, 0, 4)).command for _ in range(50)]
    assert max(abs(command.acceleration) + abs(command.steering_angle) for command in commands) < 0.01


def test_a_vehicle_that_is_put_elsewhere_stops_and_starts_afresh():
    def shove(simulation, name, turn):
        if (name, turn.stamp) == ("a", 1.0):
            simulation.world.bodies["a"].x += 1.2
        return turn

    drive = Drive(crossing(entry=30), shove)
    assert succeeded(drive.result) and drive.result["min_gap"] >= 0.2
    assert "off its path" in details(drive, "a")
    assert drive.result["violations"] == [{"t": 1.05, "kind": "stray", "vehicles": ["a"]}]


def test_a_new_route_is_taken_up_while_driving_and_the_vehicle_stops_at_its_goal():
    def reroute(simulation, name, turn):
        if turn.stamp == 1.0:
            simulation.runners[name].agent.set_route(Route([(0, 0), (25, 0), (45, 12)]))
        return turn

    drive = Drive([along("a", (0, 0), (90, 0), stop_at_goal=True)], reroute, timeout=14)
    assert min(state.speed for state in drive.states("a", until=3)) > 4.9
    assert math.dist(drive.states("a")[-1][:2], (45, 12)) < 0.4
    assert drive.statuses("a")[-1].mode == "arrived"


def test_a_route_elsewhere_stops_the_vehicle_with_the_reason():
    def reroute(simulation, name, turn):
        if turn.stamp == 1.0:
            simulation.runners[name].agent.set_route(Route([(0, 50), (90, 50)]))
        return turn

    drive = Drive([along("a", (0, 0), (90, 0))], reroute, timeout=5)
    assert drive.states("a")[-1].speed == 0
    assert "not within 3 m" in details(drive, "a")


def test_network_faults_are_seeded():
    network = {"latency": 0.2, "jitter": 0.15, "loss": 0.4, "duplication": 0.2}
    first, again, other = (Drive(crossing(), network=network, seed=seed).assert_clean() for seed in (1, 1, 2))
    assert (
        first.states("a") + first.states("b")
        == again.states("a") + again.states("b")
        != other.states("a") + other.states("b")
    )
