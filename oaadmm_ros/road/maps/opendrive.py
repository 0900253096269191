"""OpenDRIVE's roads, and how their lanes join."""

import itertools
import math
import statistics
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.broken import BrokenParts
from oaadmm_ros.road.maps.lane import MAX_SAMPLES, Lane, LanePoint, MapTooLarge
from oaadmm_ros.road.maps.lane_section import DRIVEN, SectionLane, section_lanes
from oaadmm_ros.road.maps.xml_input import value_of

STEP = 1 / 7  # usual lane widths between samples
JOINED = 1.2  # usual lane widths between two ends, up to which a link is believed
SAME_PLACE = 0.05  # the same, where the map names no link
_LINKS = {False: "predecessor", True: "successor"}

Section = dict[int, SectionLane]
End = tuple[Section, bool]  # and whether it is the one with the higher station


def _usual_width(root: Element) -> float:
    lanes = [lane for lane in root.iterfind("road/lanes/laneSection/*/lane") if lane.get("type", "").lower() in DRIVEN]
    widths = []
    for record in (record for lane in lanes for record in lane.findall("width")):
        with suppress(InputError):  # named when its road is read
            widths += [width] if (width := value_of(record, "a", 0.0)) > 0.01 else []
    return statistics.median_high(widths) if widths else 3.5


class _Network:
    def __init__(self, root: Element, broken: BrokenParts) -> None:
        self._width, self._samples = _usual_width(root), 0.0
        self._roads: dict[str, tuple[Element, list[Section]]] = {}
        for road in root.findall("road"):
            with broken.skipping(f"road {road.get('id', '')[:40]}"):
                if road.get("id") in self._roads:
                    raise InputError("its id is used twice")
                self._roads[road.get("id", "")] = road, list(self._sections(road))
        for name, (road, sections) in self._roads.items():
            with broken.skipping(f"the links of road {name[:40]}"):
                self._join_road(road, sections)
        for junction in root.findall("junction"):
            with broken.skipping(f"junction {junction.get('id', '')[:40]}"):
                self._join_junction(junction)

    @property
    def lanes(self) -> list[Lane]:
        sections = (section for _, sections in self._roads.values() for section in sections)
        return [lane for section in sections for entry in section.values() for lane in entry.ways.values()]

    def _sections(self, road: Element) -> Iterator[Section]:
        sections = sorted(road.findall("lanes/laneSection"), key=lambda section: value_of(section, "s", 0.0))
        if not sections or road.find("planView/geometry") is None:
            raise InputError("it has no geometry or no lanes")
        starts = [*(value_of(section, "s", 0.0) for section in sections), value_of(road, "length")]
        for section, (start, end) in zip(sections, itertools.pairwise(starts), strict=True):
            steps = max((end - start) / (STEP * self._width), 1)
            self._samples += steps * max(len(section.findall("*/lane")) / 2, 1)
            if not self._samples < MAX_SAMPLES:
                raise MapTooLarge
            # Just short of the end, where the next section's offsets begin.
            yield section_lanes(road, section, np.linspace(start, max(end - 1e-6, start), math.ceil(steps) + 1))

    def _ends(self, name: str | None, contact: str | None) -> list[End]:
        """Both, if the map does not say which; only one will be near enough."""
        _, sections = self._roads.get(name or "", (None, []))
        ends = [high for high in (False, True) if sections and contact != ("start" if high else "end")]
        return [(sections[-high], high) for high in ends]

    def _join_road(self, road: Element, sections: list[Section]) -> None:
        for before, after in itertools.pairwise(sections):
            self._join_ends((before, True), (after, False))
            self._join_ends((after, False), (before, True))
        for high, tag in _LINKS.items():
            if (link := road.find(f"link/{tag}")) is not None and link.get("elementType", "road") == "road":
                for other in self._ends(link.get("elementId"), link.get("contactPoint")):
                    self._join_ends((sections[-high], high), other)

    def _join_ends(self, own: End, other: End) -> None:
        for number, lane in own[0].items():
            links = [round(value_of(link, "id")) for link in lane.element.findall(f"link/{_LINKS[own[1]]}")]
            for target in links or other[0]:
                self._join(own, number, other, target, JOINED if links else SAME_PLACE)

    def _join_junction(self, junction: Element) -> None:
        if junction.get("type") == "virtual":
            raise InputError("virtual junctions are not supported")
        for connection in junction.findall("connection"):
            onward = connection.get("connectingRoad", connection.get("linkedRoad"))
            links = [[round(value_of(link, end)) for end in ("from", "to")] for link in connection.findall("laneLink")]
            ends = self._ends(connection.get("incomingRoad"), None), self._ends(onward, connection.get("contactPoint"))
            for pair in itertools.product(*ends):
                own, other = pair
                if len(ends[0]) > 1 and self._is_the_further_end(own, ends[0], other):
                    continue
                for number, target in links or itertools.product(own[0], other[0]):
                    self._join(own, number, other, target, JOINED if links else SAME_PLACE)

    @staticmethod
    def _is_the_further_end(own: End, both: list[End], other: End) -> bool:
        """On a very short road, the wrong end is near enough too."""

        def places(end: End) -> list[list[float]]:
            lanes = (entry for lane in end[0].values() for entry in lane.ways.items())
            return [lane.points[-(way == end[1]), :2].tolist() for way, lane in lanes]

        def gap(end: End) -> float:
            return min(itertools.starmap(math.dist, itertools.product(places(end), places(other))), default=0.0)

        return gap(own) > min(map(gap, both)) + 1e-3

    def _join(self, own: End, number: int, other: End, target: int, tolerance: float) -> None:
        """A link says that two lanes touch. Traffic goes through it whichever way both allow."""
        ends = (own[0].get(number), own[1]), (other[0].get(target), other[1])
        for (first, first_high), (second, second_high) in ends, ends[::-1]:
            before, after = first and first.ways.get(first_high), second and second.ways.get(not second_high)
            if before and after and after not in before.successors:
                last, following = before.points[-1], after.points[0]
                is_open = (
                    tolerance == JOINED or min(last[LanePoint.width], following[LanePoint.width]) > self._width / 2
                )
                if is_open and math.dist(last[:2], following[:2]) < tolerance * self._width:
                    before.successors.append(after)


def opendrive_lanes(root: Element) -> list[Lane]:
    with np.errstate(all="ignore"):  # absurd numbers are named once the lanes are made
        return (broken := BrokenParts()).usable(_Network(root, broken).lanes)
