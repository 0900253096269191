"""CommonRoad files, through the commonroad-io package."""

from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.lane import LEFT, RIGHT, Beside, Lane, MissingParser, lane_points
from oaadmm_ros.road.maps.xml_input import clean_copy

VERSIONS = ("2018b", "2020a")
NOT_DRIVEN = {"sidewalk", "crosswalk", "bicycleLane", "shoulder", "parking", "border", "restricted_area"}
BARRIERS = {"solid", "broad_solid", "solid_solid", "curb"}


class CommonRoad(NamedTuple):
    scenario: Any
    problems: list[Any]
    in_junctions: set[str | None]  # the ids of lanelets


def open_commonroad(root: Element) -> CommonRoad:
    if (version := root.get("commonRoadVersion", "")) not in VERSIONS:
        raise InputError(f"CommonRoad version {version[:20]!r} is not supported; {' and '.join(VERSIONS)} are")
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError as error:
        raise MissingParser("CommonRoad files need a Python package: pip install commonroad-io") from error
    inside = {e.get("ref") for e in root.iterfind("intersection/incoming/*") if e.tag.startswith("successors")}
    # Nothing else of them is needed, and the library refuses the ids that some published maps give them.
    root[:] = [child for child in root if child.tag != "intersection"]
    with clean_copy(root, ".xml") as path:
        try:
            scenario, problems = CommonRoadFileReader(path).open()
        except Exception as error:  # it checks little, and fails with whatever a missing element leads to
            raise InputError(f"not a usable CommonRoad file: {type(error).__name__}: {str(error)[:200]}") from error
    return CommonRoad(scenario, list(problems.planning_problem_dict.values()), inside)


def _speed_limit(lanelet: Any, network: Any) -> float | None:
    signs = filter(None, map(network.find_traffic_sign_by_id, lanelet.traffic_signs))
    elements = [element for sign in signs for element in sign.traffic_sign_elements]
    values = [e.additional_values[:1] for e in elements if e.traffic_sign_element_id.name == "MAX_SPEED"]
    try:
        return min((float(value) for found in values for value in found), default=None)
    except ValueError as error:
        raise InputError(f"lanelet {lanelet.lanelet_id}: its speed limit is not a number") from error


def commonroad_lanes(file: CommonRoad) -> list[Lane]:
    network, lanes = file.scenario.lanelet_network, {}
    for lanelet in network.lanelets:
        kinds, number = {kind.value for kind in lanelet.lanelet_type}, lanelet.lanelet_id
        if not kinds & NOT_DRIVEN:
            widths = np.hypot(*(lanelet.left_vertices - lanelet.right_vertices)[:, :2].T)
            points = lane_points(lanelet.center_vertices, widths, _speed_limit(lanelet, network))
            lanes[number] = Lane(
                f"lanelet {number}", points, "intersection" in kinds or str(number) in file.in_junctions
            )
    for number, lane in lanes.items():
        lanelet = network.find_lanelet_by_id(number)
        lane.successors = [lanes[other] for other in lanelet.successor if other in lanes]
        for side, other, same_way, marking in (
            (LEFT, lanelet.adj_left, lanelet.adj_left_same_direction, lanelet.line_marking_left_vertices),
            (RIGHT, lanelet.adj_right, lanelet.adj_right_same_direction, lanelet.line_marking_right_vertices),
        ):
            if other in lanes and same_way and not lane.in_junction and marking.value not in BARRIERS:
                lane.beside.append(Beside(lanes[other], side))
    return list(lanes.values())
