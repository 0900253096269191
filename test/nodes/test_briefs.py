"""The short form in which most messages go to the neighbours, and what a node's load is reckoned as."""

import dataclasses
import math

import pytest
from rclpy.serialization import serialize_message
from support import LOSSY, Drive, along, crossing, on_junction, parked

from oaadmm_ros.agent.comms.validation import defect
from oaadmm_ros.agent.messages import COMPLETE_EVERY, Status, Turn, Wait
from oaadmm_ros.bench.scenes.common import crowded_junction
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.nodes.load import NodeLoad
from oaadmm_ros.nodes.v2v import BRIEF, COMPLETE

PACKET = 1400  # bytes that fit one Ethernet frame beside the headers


def on_the_wire(message):
    return serialize_message((BRIEF if message.brief else COMPLETE).to_ros(message, "map"))


def as_heard(message, reader=None):
    return (BRIEF if message.brief else COMPLETE).from_bytes(on_the_wire(message), "map", reader)


@pytest.fixture(scope="module")
def brief():
    sent = [m for frame in Drive(crossing(), timeout=2).frames for m in frame.messages.values()]
    return next(m for m in sent if m.brief and any(link.stations is not None for link in m.links.values()))


@pytest.mark.parametrize(
    ("vehicles", "keys"),
    [
        ([*crossing(), on_junction("c", "north", "left")], LOSSY),
        ([along("a", (0, 0), (40, 0)), along("b", (-8, 0), (40, 0)), parked("c", 12, 0, cooperative=True)], {}),
    ],
    ids=["a lossy crossing", "a queue that is blocked"],
)
@pytest.mark.sampled(2)
def test_no_agent_uses_what_the_wire_leaves_out(vehicles, keys):
    def through_the_wire(simulation, name, turn):
        reader = simulation.runners[name].incarnation if name in simulation.runners else None
        return turn._replace(sent=[as_heard(message, reader) for message in turn.sent])

    direct, wired = (Drive(vehicles, meddle, timeout=7, **keys) for meddle in (None, through_the_wire))
    assert [frame.states for frame in wired.frames] == [frame.states for frame in direct.frames]
    assert wired.result["blocked"] == direct.result["blocked"]


@pytest.mark.long
def test_a_neighbour_at_the_crowded_junction_costs_under_20_kb_a_second_mostly_in_single_packets():
    drive = Drive(**crowded_junction(8, 0))
    sent = [output.message for output in drive.outputs if output.message]
    sizes = [len(on_the_wire(message)) for message in sent]
    assert sum(sizes) / (PERIOD * sum(not message.departed for message in sent)) < 20_000
    assert sum(size < PACKET for size in sizes) > 0.8 * len(sizes)
    assert all(not message.brief for message in sent if message.sequence % COMPLETE_EVERY == 1 and not message.departed)
    assert all(len(message.plan) > 1 for message in sent)


def test_a_stranger_gets_the_paths_at_once_and_another_release_only_complete_messages():
    def disguise(_, name, turn):
        foreign = [dataclasses.replace(message, protocol="oaadmm/4") for message in turn.sent]
        return turn._replace(sent=() if turn.stamp < 0.6 else foreign if name == "b" else turn.sent)

    said = [frame.messages for frame in Drive(crossing(), disguise, timeout=1).frames]
    assert [bool(messages["a"].paths) for messages in said[10:14]] == [False, False, True, True]
    assert [messages["b"].brief for messages in said[11:15]] == [True, False, False, False]


def test_waits_and_turns_survive(brief):
    news = {"wait": Wait((2**62, 7), (math.inf, 3.5), 9.0, True), "turns": (Turn(20.5, 220.0, (3, 2**62), True),)}
    heard = as_heard(dataclasses.replace(brief, **news))
    assert {name: getattr(heard, name) for name in news} == news


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *((name, []) for name in ("heard_paths", "zones", "counts", "station_links", "forecast_steps")),
        *((name, math.nan) for name in ("forecast_grain", "forecast_start", "yaw", "stamp")),
        ("forecast_grain", 3e38),
        ("tickets", [1.0]),
        ("frame_id", "odom"),
    ],
)
def test_a_mangled_one_is_refused_or_found_defective(brief, field, value):
    wire, (reader,) = BRIEF.to_ros(brief, "map"), brief.links
    assert not defect(as_heard(brief), reader)
    setattr(wire, field, value)
    try:
        reason = defect(BRIEF.from_bytes(serialize_message(wire), "map", reader), reader)
    except ValueError as error:
        reason = str(error)
    assert reason


def test_the_load_does_not_depend_on_how_many_statuses_came_late():
    def load(periods):
        counted = NodeLoad()
        for n in periods:
            status = Status("driving", neighbours=2, cpu_ms=500 + 3 * n, step_cpu_ms=n, bytes_received=100 * n)
            counted.count("a", n * PERIOD, status)
        return counted.summary()

    expected = {"bytes_per_neighbour_second": 1000, "node_cpu_ms": 3, "node_cpu_p99_ms": 3, "step_cpu_ms": 1}
    assert load(range(21)) == load([0, 1, 7, 20]) == pytest.approx(expected, rel=0.005)
