"""Vehicles that die, leave, have no route, or speak another protocol."""

import dataclasses
import re

import pytest
from rclpy.serialization import serialize_message
from support import ROOT, Drive, along, crossing, on_junction

from oaadmm_ros.agent.messages import NO_OBJECTS, State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.nodes import codec
from oaadmm_ros.road.junction import ARMS
from oaadmm_ros.road.route import Route
from oaadmm_ros.runtime.methods import make_agent

RELEASE_1 = ROOT / "test" / "formats" / "1"
with_and_without_perception = pytest.mark.parametrize("sensor_range", [0, 80])


def event(time, name, action):
    return {"time": time, "vehicle": name, "action": action}


@with_and_without_perception
@pytest.mark.parametrize(
    "dead",
    [along("b", (150, 3.1), (-9, 3.1)), along("b", (-12, 0), (250, 0), speed=12), along("b", (100, -130), (100, 9))],
    ids=["in the oncoming lane", "behind", "after giving way at a crossing"],
)
@pytest.mark.sampled(5)
def test_a_dead_neighbour_elsewhere_holds_nobody_up(dead, sensor_range):
    vehicles = [along("a", (0, 0), (250, 0), speed=12), dead | {"speed": 10, "start_time": 0.1}]
    drive = Drive(vehicles, events=[event(3, "b", "power_off")], sensor_range=sensor_range).assert_clean()
    assert drive.time_of("a") < 250 / 12 + 0.05


@with_and_without_perception
@pytest.mark.sampled(2)
def test_a_dead_neighbour_blocks_the_road_that_it_could_be_on(sensor_range):
    vehicles = [along("b", (0, -30), (0, 20)), along("a", (-45, 0), (20, 0))]
    keys = {"events": [event(2, "b", "power_off")], "sensor_range": sensor_range, "timeout": 20}
    drive = Drive(vehicles, parameters={"dead_after": 0}, **keys).assert_safe()
    assert (drive.states("a")[-1].speed, drive.states("a")[-1].x < 0) == (0, True)
    assert "'b' no longer answers" in drive.result["warnings"]["a"]
    assert Drive(vehicles, **keys).assert_safe().result["vehicles"]["a"]["arrived"] == bool(sensor_range)


@pytest.mark.long
def test_cut_off_and_blind_they_stop_before_a_crossing_that_lies_beyond_their_agreed_paths():
    vehicles = [along("a", (0, 0), (200, 0), (280, 20)), along("b", (0, 20), (200, 20), (280, 0))]
    keys = {"sensor_range": 0, "network": {"outages": [[1, 35]]}}
    drive = Drive([vehicle | {"speed": 10} for vehicle in vehicles], **keys).assert_clean()
    assert [drive.states(name, 34)[0].speed for name in "ab"] == [0, 0]
    assert all(200 < drive.states(name, 34)[0].x < 240 for name in "ab")


def test_a_neighbour_that_hears_nothing_holds_nobody_up():
    def deafen(_, name, turn):
        return turn._replace(sent=[]) if name == "b" and turn.stamp > 1 else turn

    vehicles = [along("a", (0, 0), (250, 0), speed=12), along("b", (0, 9), (250, 9), speed=12)]
    assert Drive(vehicles, deafen, sensor_range=0).assert_clean().time_of("a") < 250 / 12 + 0.05


def test_a_dead_vehicle_that_is_towed_away_is_seen_to_be_gone():
    vehicles = [along("b", (15, 0), (60, 0)), along("a", (0, 0), (60, 0))]
    drive = Drive(vehicles, events=[event(1, "b", "power_off"), event(8, "b", "leave")]).assert_clean()
    assert drive.states("a", 7.9)[0].speed == 0


def test_a_dead_vehicle_that_rolls_off_the_end_of_the_road_leaves_no_ghost():
    vehicles = [along("b", (15, 0), (30, 0), speed=10), along("a", (0, 0), (30, 0))]
    assert Drive(vehicles, events=[event(1, "b", "power_off")], sensor_range=0).assert_clean().time_of("a") < 6.1


def test_an_event_before_a_vehicle_appears_waits_for_it():
    drive = Drive([along("a", (0, 0), (9, 0), start_time=1)], events=[event(0, "a", "leave")]).assert_clean()
    assert (len(drive.states("a")), drive.result["retired"]) == (1, {"a": "leave"})


def test_a_vehicle_that_leaves_frees_its_path_at_once():
    vehicles = [along("b", (15, 0), (16, 0), speed=0), along("a", (0, 0), (40, 0))]
    drive = Drive(vehicles, events=[event(5, "b", "leave")], sensor_range=0).assert_clean()
    assert (drive.states("b", 5), drive.states("a", 4.9)[0].speed) == ([], 0)
    assert drive.states("a", 5.5)[0].speed > 0.3


def test_a_vehicle_without_a_route_says_where_it_stands_and_drives_once_it_has_one():
    class LateRoute(Drive):
        def start(self, participant):
            runner = super().start(participant)
            if participant.id == "b":
                runner.route = None
                runner.start()
            return runner

    def give_route(simulation, name, turn):
        if (name, turn.stamp) == ("b", 8):
            simulation.runners["b"].set_route(Route([(20, 0), (40, 0)]))
        return turn

    vehicles = [along("b", (20, 0), (40, 0), initial_speed=0), along("a", (0, 0), (40, 0))]
    drive = LateRoute(vehicles, give_route, sensor_range=0).assert_clean()
    assert (drive.statuses("b")[100].mode, drive.statuses("a")[150].yields_to) == ("no_route", ("b",))
    assert drive.states("a", 7.9)[0].speed == drive.states("b", 7.9)[0].speed == 0


@with_and_without_perception
@pytest.mark.parametrize("protocol", ["", "oaadmm/99", "pure/2"])
def test_another_protocol_is_reported_and_never_taken_for_agreement(protocol, sensor_range):
    def translate(_, name, turn):
        """b neither hears nor sees, so it drives on whatever happens."""
        if name == "b":
            return turn._replace(sent=[], objects=NO_OBJECTS)
        return turn._replace(sent=[dataclasses.replace(m, protocol=protocol) for m in turn.sent])

    drive = Drive([on_junction("a", "south"), on_junction("b", "west")], translate, sensor_range=sensor_range)
    status = drive.assert_clean().statuses("a")[20]
    assert (status.neighbours, "'b' speaks" in status.detail, "not cooperating" in status.detail) == (0, True, True)
    assert not any(frame.messages["a"].links for frame in drive.frames if "a" in frame.messages)
    assert drive.time_of("a") > drive.time_of("b")


def test_a_message_of_release_1_is_read_and_its_sender_avoided():
    message = codec.negotiation_from_bytes((RELEASE_1 / "negotiation.cdr").read_bytes(), "map")
    agent = make_agent("a", Parameters(listen_time=0), 1)
    agent.set_route(Route([(8, 0), (40, 0)]))
    command, _, status = agent.step(0.15, State(8, 0, 0, 4), [message])
    assert "'old' speaks the protocol of release 0.1" in status.detail
    assert (status.neighbours, command.acceleration < -2) == (0, True)


def test_a_message_of_a_later_release_is_read_as_far_as_it_is_known():
    sent = dataclasses.replace(Drive(crossing(), timeout=0.2).frames[2].messages["a"], protocol="oaadmm/99")
    data = serialize_message(codec.negotiation_to_ros(sent, "map")) + b"further fields"
    assert codec.negotiation_from_bytes(data, "map").protocol == "oaadmm/99"


@pytest.mark.parametrize("path", sorted((RELEASE_1 / "msg").iterdir()), ids=lambda path: path.stem)
def test_released_fields_keep_their_places(path):
    def fields(file):
        return re.findall(r"(?m)^(\S+) +(\w+)", re.sub("#.*", "", file.read_text()))

    released, present = fields(path), fields(ROOT / "msg" / path.name)
    nested = path.stem in ("Link", "CommittedPath")
    assert released == (present if nested else present[: len(released)])


@pytest.mark.parametrize("dies_at", [3.45, 3.9])
@pytest.mark.sampled(3)
def test_one_that_restarts_in_mid_junction_finds_room_to_go_on(dies_at):
    four = [on_junction(arm, arm, "left" if arm == "north" else "straight") for arm in ARMS]
    events = [event(dies_at, "east", "power_off"), event(dies_at + 4, "east", "power_on")]
    Drive(four, events=events, sensor_range=0, timeout=25).assert_clean()
