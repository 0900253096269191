"""The lanes that can be driven in one lane section of an OpenDRIVE road."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.lane import LEFT, NO_LIMIT, RIGHT, Beside, Lane, lane_points
from oaadmm_ros.road.maps.plan_view import in_force, profile, reference_line
from oaadmm_ros.road.maps.xml_input import value_of

RAMPS = ("onramp", "offramp", "entry", "exit", "connectingramp", "sliplane", "mwyentry", "mwyexit")
DRIVEN = ("driving", "bidirectional", *RAMPS)
BARRIERS = ("solid", "solid solid", "curb", "grass", "edge")
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}


class SectionLane(NamedTuple):
    element: Element
    ways: dict[bool, Lane]  # by whether it runs with the road's stations


def _speed_limits(records: list[Element], start: str, stations: np.ndarray) -> np.ndarray:
    """NaN where no record holds. A record is a <speed>, or has one."""
    ordered, which = in_force(records, start, stations)
    limits = []
    for record in ordered:
        speed = record if record.tag == "speed" else record.find("speed")
        if speed is None or speed.get("max") in (None, "no limit", "undefined"):
            limits.append(NO_LIMIT)
        elif (unit := speed.get("unit", "m/s")) in SPEED_UNITS:
            limits.append(max(value_of(speed, "max"), 0) * SPEED_UNITS[unit] or NO_LIMIT)
        else:
            raise InputError(f"the speed unit {unit[:20]!r} is not supported")
    return np.array([*limits, np.nan])[which]


def _crossable(inner: Element, along: np.ndarray, direction: str) -> np.ndarray:
    """A lane's marks are on its outer edge. `direction` is whether the change makes the lane's id increase."""
    marks, which = in_force(inner.findall("roadMark"), "sOffset", along)
    rules = [mark.get("laneChange", "none" if mark.get("type") in BARRIERS else "both") for mark in marks]
    return np.array([rule in ("both", direction) for rule in [*rules, "both"]])[which]


def _edges(lanes: list[Element], side: int, centre: np.ndarray, along: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """The inner and outer edge of each, to the left of the reference line."""
    inner = centre
    for lane in lanes:
        widths, borders = lane.findall("width"), lane.findall("border")
        outer = profile(borders, "sOffset", along) if borders and not widths else None
        outer = inner + side * np.maximum(profile(widths, "sOffset", along), 0) if outer is None else outer
        yield inner, outer
        inner = outer


def _directions(road: Element, lane: Element, side: int) -> tuple[bool, ...]:
    kind, direction = lane.get("type", "").lower(), lane.get("direction")
    forwards = (side < 0) ^ (road.get("rule") == "LHT") ^ (direction == "reversed")
    return (
        () if kind not in DRIVEN else (True, False) if kind == "bidirectional" or direction == "both" else (forwards,)
    )


def section_lanes(road: Element, section: Element, stations: np.ndarray) -> dict[int, SectionLane]:
    """By their ids."""
    if section.get("singleSide") == "true":
        raise InputError("lane sections for a single side are not supported")
    (points, headings), along = reference_line(road, stations), stations - stations[0]
    centre = profile(road.findall("lanes/laneOffset"), "s", stations)
    heights = profile(road.findall("elevationProfile/elevation"), "s", stations)
    roll = profile(road.findall("lateralProfile/superelevation"), "s", stations)
    road_limits = np.nan_to_num(_speed_limits(road.findall("type"), "s", stations), nan=NO_LIMIT)
    found, in_junction = {}, road.get("junction", "-1") not in ("-1", "")
    for side, tag in (1, "left"), (-1, "right"):
        elements = sorted(section.findall(f"{tag}/lane"), key=lambda lane: abs(value_of(lane, "id")))
        row = []
        for element, (inner, outer) in zip(elements, _edges(elements, side, centre, along), strict=True):
            across, number = (inner + outer) / 2, round(value_of(element, "id"))
            if number in found:
                raise InputError(f"the lane id {number} is used twice in one section")
            middle = points + 1j * across * np.cos(roll) * np.exp(1j * headings)
            limits = _speed_limits(element.findall("speed"), "sOffset", along)
            place = np.column_stack((middle.real, middle.imag, heights + across * np.sin(roll)))
            rows = lane_points(place, np.abs(outer - inner), np.where(np.isnan(limits), road_limits, limits))
            name, ways = f"road {road.get('id')}, lane {number}", _directions(road, element, side)
            lanes = {way: Lane(name, rows if way else rows[::-1], in_junction, len(ways) > 1) for way in ways}
            found[number] = SectionLane(element, lanes)
            row.append(found[number])
        if not in_junction:
            _allow_changes(row, side, along)
    return found


def _allow_changes(row: list[SectionLane], side: int, along: np.ndarray) -> None:
    """`row` goes outwards."""
    for inner, outer in itertools.pairwise(row):
        if len(inner.ways) == 1 and inner.ways.keys() == outer.ways.keys():
            (way,) = inner.ways
            for source, target, leftwards in (inner, outer, side > 0), (outer, inner, side < 0):
                allowed = _crossable(inner.element, along, "increase" if leftwards else "decrease")
                beside = Beside(target.ways[way], LEFT if leftwards == way else RIGHT, allowed[:: 1 if way else -1])
                source.ways[way].beside.append(beside)
