"""Rewrites a Lanelet2 file, as editors and data sets save it, into the plain form that the library reads."""

import logging
import re
from xml.etree.ElementTree import Element, SubElement

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.broken import BrokenParts

BORDERS = "left", "right", "centerline"
# Signs whose code has no number: a limit, a zone, and the entrance of a town.
GERMAN_SIGNS = {"de274": 30, "de274_1": 30, "de310": 50}
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(km/?h|mph|m/h|m/?s|mps)?")
_SIGN = re.compile(r"([a-z]{2})\S*[-_](\d*[05])")  # a country, its code for the sign, and a round number
_IN_KMH = {"mph": 1.609344, "m/h": 1.609344, "m/s": 3.6, "ms": 3.6, "mps": 3.6}
_IN_MILES = "us", "gb", "uk"


def _tags(element: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}


def _set_tags(element: Element, tags: dict[str, str]) -> None:
    element[:] = [child for child in element if child.tag != "tag"]
    for key, value in tags.items():
        SubElement(element, "tag", k=key, v=value)


def _members(relation: Element, role: str) -> list[str]:
    return list(dict.fromkeys(m.get("ref", "") for m in relation.findall("member") if m.get("role") == role))


def _kmh(sign: str) -> float | None:
    sign = sign.strip().lower()
    if found := _SPEED.fullmatch(sign):
        return float(found[1]) * _IN_KMH.get(found[2], 1.0)
    if found := _SIGN.fullmatch(sign):
        return float(found[2]) * (_IN_KMH["mph"] if found[1] in _IN_MILES else 1.0)
    return GERMAN_SIGNS.get(sign)


def _joined(pieces: list[list[str]]) -> list[str]:
    """The nodes of ways that form one line, in whatever order and direction they are given."""
    line, *others = pieces
    while others:
        fitting = [piece for piece in others if {piece[0], piece[-1]} & {line[0], line[-1]}]
        if not fitting:
            raise InputError("the ways of one of its borders do not join")
        others.remove(piece := fitting[0])
        if line[-1] in (piece[0], piece[-1]):
            line = line + (piece[1:] if piece[0] == line[-1] else piece[-2::-1])
        else:
            line = (piece[:-1] if piece[-1] == line[0] else piece[:0:-1]) + line
    return line


class _File:
    def __init__(self, root: Element) -> None:
        present = [element for element in root if element.get("action") != "delete"]
        self.nodes, self._ways, self.relations = (
            {element.get("id", ""): element for element in present if element.tag == tag}
            for tag in ("node", "way", "relation")
        )
        self.borders: dict[frozenset[str], Element] = {}  # neighbours have to share theirs
        self.unread_signs: set[str] = set()

    def rewrite(self, lanelet: Element, first_id: int) -> None:
        tags, borders = _tags(lanelet), {role: _members(lanelet, role) for role in BORDERS}
        if not (borders["left"] and borders["right"]):
            raise InputError("it lacks its left or its right border")
        ways = {role: self._border(parts, first_id) for role, parts in borders.items() if parts}
        if limit := self._signed_limit(lanelet):
            tags = {key: value for key, value in tags.items() if not key.startswith("speed_limit")}
            tags["speed_limit"] = f"{limit:f}"
        if tags.get("location") != "nonurban":
            tags["location"] = "urban"  # the library has a limit for no other
        lanelet[:] = [Element("member", type="way", role=role, ref=way.get("id", "")) for role, way in ways.items()]
        _set_tags(lanelet, tags)

    def _border(self, parts: list[str], first_id: int) -> Element:
        if (key := frozenset(parts)) in self.borders:
            return self.borders[key]
        if missing := [part for part in parts if part not in self._ways]:
            raise InputError(f"its way {missing[0][:20]} is missing")
        pieces = [[point.get("ref", "") for point in self._ways[part].findall("nd")] for part in parts]
        if any(len(piece) < 2 or any(node not in self.nodes for node in piece) for piece in pieces):
            raise InputError("one of its borders lacks nodes")
        way, markings = Element("way", id=str(first_id + len(self.borders))), [_tags(self._ways[p]) for p in parts]
        for node in _joined(pieces):
            SubElement(way, "nd", ref=node)
        # A border in pieces may be crossed only if each is dashed, whichever way it is drawn.
        dashed = all(marking.get("subtype") == "dashed" and "lane_change" not in marking for marking in markings)
        _set_tags(way, markings[0] if len(parts) == 1 or dashed else {})
        return self.borders.setdefault(key, way)

    def _signed_limit(self, lanelet: Element) -> float | None:
        """In km/h."""
        rules = (self.relations[ref] for ref in _members(lanelet, "regulatory_element") if ref in self.relations)
        limits = []
        for rule in (rule for rule in rules if _tags(rule).get("subtype") == "speed_limit"):
            posts = [_tags(self._ways[ref]) for ref in _members(rule, "refers") if ref in self._ways]
            signs = [*(post.get("subtype", "") for post in posts), _tags(rule).get("sign_type", "")]
            limits += (found := [limit for sign in signs if (limit := _kmh(sign))])
            self.unread_signs |= set() if found else {f"{rule.get('id', '')[:20]} ({max(signs)[:20]!r})"}
        return min(limits, default=None)


def repair(root: Element, broken: BrokenParts) -> None:
    """Leaves only lanelets, each with one way for a border and its speed limit as a tag."""
    file, lanelets = _File(root), []
    numbers = [int(name) for name in (*file.nodes, *file.relations) if name.isdecimal() and len(name) < 19]
    for name, relation in file.relations.items():
        tags = _tags(relation)
        if tags.get("type") == "lanelet" and tags.get("no_drivable_lane", "no") in ("no", "false"):
            with broken.skipping(f"lanelet {name[:20]}"):
                file.rewrite(relation, max(numbers, default=0) + 1)
                lanelets.append(relation)
    if file.unread_signs:
        unread = ", ".join(sorted(file.unread_signs)[:10])
        logging.getLogger("oaadmm").warning("these speed limits of the map give no speed, and are ignored: %s", unread)
    root[:] = [*file.nodes.values(), *file.borders.values(), *lanelets]
