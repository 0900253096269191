"""CommonRoad files, through the commonroad-io package."""

import itertools
import math
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.broken import BrokenParts
from oaadmm_ros.road.maps.lane import LEFT, RIGHT, Beside, Lane, LanePoint, MissingParser, lane_points
from oaadmm_ros.road.maps.xml_input import clean_copy, number_in

VERSIONS = ("2018b", "2020a")
OF_OTHERS = {"sidewalk", "crosswalk", "bicycleLane", "busLane", "busStop", "restricted"}  # unless cars are named
NO_LANES = {"shoulder", "parking", "border", "restricted_area"}
CARS = {"vehicle", "car"}
BARRIERS = "solid", "broad_solid", "solid_solid", "curb", "lowered_curb"
HALF_SOLID = {LEFT: "dashed_solid", RIGHT: "solid_dashed"}  # with the solid line on the lane's side


class CommonRoad(NamedTuple):
    scenario: Any
    problems: list[Any]
    in_junctions: set[str | None]  # the ids of lanelets
    broken: BrokenParts


def _check(lanelet: Element) -> None:
    """The library fails as a whole on such a one."""
    bounds = [lanelet.findall(f"{side}Bound/point") for side in ("left", "right")]
    if len(bounds[0]) != len(bounds[1]) or len(bounds[0]) < 2:
        raise InputError("its two bounds need the same number of points, and at least two")
    for point in (*bounds[0], *bounds[1]):
        for axis in "xy":
            number_in(point.findtext(axis), f"a point's {axis}")


def _keep_what_is_usable(root: Element, broken: BrokenParts) -> None:
    lanelets = []
    for lanelet in root.findall("lanelet"):
        with broken.skipping(f"lanelet {lanelet.get('id', '')[:20]}"):
            _check(lanelet)
            lanelets.append(lanelet)
    if not lanelets:
        broken.usable([])
    # The library refuses a sign that no lanelet refers to, and the ids that some published maps give intersections.
    signs = {(part.tag.removesuffix("Ref"), part.get("ref")) for lanelet in lanelets for part in lanelet}
    others = [child for child in root if child.tag not in ("intersection", "lanelet")]
    root[:] = lanelets + [c for c in others if not c.tag.startswith("traffic") or (c.tag, c.get("id")) in signs]


def open_commonroad(root: Element) -> CommonRoad:
    if (version := root.get("commonRoadVersion", "")) not in VERSIONS:
        raise InputError(f"CommonRoad version {version[:20]!r} is not supported; {' and '.join(VERSIONS)} are")
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError as error:
        raise MissingParser("CommonRoad files need a Python package: pip install commonroad-io") from error
    inside = {e.get("ref") for e in root.iterfind("intersection/incoming/*") if e.tag.startswith("successors")}
    _keep_what_is_usable(root, broken := BrokenParts())
    with clean_copy(root, ".xml") as path:
        try:
            scenario, problems = CommonRoadFileReader(path).open()
        except Exception as error:  # it checks little, and fails with whatever a missing element leads to
            raise InputError(f"not a usable CommonRoad file: {type(error).__name__}: {str(error)[:200]}") from error
    return CommonRoad(scenario, list(problems.planning_problem_dict.values()), inside, broken)


def _speed_limit(lanelet: Any, network: Any) -> float | None:
    signs = filter(None, map(network.find_traffic_sign_by_id, lanelet.traffic_signs))
    elements = [element for sign in signs for element in sign.traffic_sign_elements]
    values = [e.additional_values[:1] for e in elements if e.traffic_sign_element_id.name == "MAX_SPEED"]
    try:
        return min((float(value) for found in values for value in found), default=None)
    except ValueError as error:
        raise InputError(f"lanelet {lanelet.lanelet_id}: its speed limit is not a number") from error


def _ways(lanelet: Any) -> tuple[bool, ...]:
    """In which a car may drive it: with its points, and perhaps against them."""
    one_way, both_ways = (
        {user.value for user in users} for users in (lanelet.user_one_way, lanelet.user_bidirectional)
    )
    kinds = {kind.value for kind in lanelet.lanelet_type}
    allowed = CARS & (one_way | both_ways) or not (one_way or both_ways or kinds & OF_OTHERS)
    return () if kinds & NO_LANES or not allowed else (True, False) if CARS & both_ways else (True,)


def commonroad_lanes(file: CommonRoad) -> list[Lane]:
    network, lanes = file.scenario.lanelet_network, dict[tuple[int, bool], Lane]()
    for lanelet in network.lanelets:
        number, ways = lanelet.lanelet_id, _ways(lanelet)
        crosses = any(kind.value == "intersection" for kind in lanelet.lanelet_type) or str(number) in file.in_junctions
        with file.broken.skipping(name := f"lanelet {number}"):
            widths = np.hypot(*(lanelet.left_vertices - lanelet.right_vertices)[:, :2].T)
            points = lane_points(lanelet.center_vertices, widths, _speed_limit(lanelet, network))
            lanes |= {
                (number, way): Lane(name, points if way else points[::-1], crosses, len(ways) > 1) for way in ways
            }
    for (number, way), lane in lanes.items():
        lanelet = network.find_lanelet_by_id(number)
        lane.successors = [lanes[other, True] for other in lanelet.successor if way and (other, True) in lanes]
        linked = lanelet.successor + lanelet.predecessor
        lane.successors += [
            other
            for key in itertools.product(linked, (True, False))
            if (other := lanes.get(key)) and not (way and key[1]) and _follows(lane, other)
        ]
        for side, other, same_way, marking in (
            (LEFT, lanelet.adj_left, lanelet.adj_left_same_direction, lanelet.line_marking_left_vertices),
            (RIGHT, lanelet.adj_right, lanelet.adj_right_same_direction, lanelet.line_marking_right_vertices),
        ):
            is_open = marking.value not in (*BARRIERS, HALF_SOLID[side]) and not (lane.in_junction or lane.two_way)
            if (other, True) in lanes and same_way and is_open:
                lane.beside.append(Beside(lanes[other, True], side))
    return file.broken.usable(list(lanes.values()))


def _follows(lane: Lane, other: Lane) -> bool:
    """A link says nothing of the direction in which a two-way lanelet is entered."""
    end = lane.points[-1]
    return math.dist(end[:2], other.points[0, :2]) < end[LanePoint.width] / 2
