"""Picks a vehicle's values out of a file in ROS's layout, which has a section for each node name or pattern."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from oaadmm_ros.config.names import checked_id, ros_name
from oaadmm_ros.config.settings import show
from oaadmm_ros.errors import InputError

SET_BY_ROS = ("start_type_description_service", "qos_overrides")  # `ros2 param dump` lists them too
SIM_TIME = "use_sim_time"  # every node has it, and ROS reads it too
_VALUES = "ros__parameters"
_WILDCARDS = {"**": "(/[^/]+)*", "*": "/[^/]+"}

Section = tuple[str, dict[str, Any]]


def _sections(mapping: Any, name: str = "") -> Iterator[Section]:
    if not isinstance(mapping, dict):
        raise InputError(f"{name}: expected {_VALUES} below it, not {show(mapping)}")
    for key, inner in mapping.items():
        if key.strip().lower() != _VALUES:
            yield from _sections(inner, f"{name}/{key.strip('/')}")
        elif isinstance(inner, dict):
            yield name or "/**", inner
        elif inner is not None:
            raise InputError(f"{name}: expected parameters with their values, not {show(inner)}")


def _has_sections(mapping: Any) -> bool:
    return isinstance(mapping, dict) and any(k.strip().lower() == _VALUES or _has_sections(mapping[k]) for k in mapping)


def _id_in(sections: list[Section]) -> str | None:
    ids = [value for _, values in sections for key, value in values.items() if key.strip().lower() == "vehicle_id"]
    return checked_id(ids[-1], "vehicle_id") if ids else None


def _applying(sections: list[Section], vehicle_id: str, namespace: str) -> list[Section]:
    """With or without the namespace that a parent has pushed; those with wildcards first."""
    names = [f"{prefix}/{ros_name(vehicle_id)}/vehicle" for prefix in ("", namespace)]

    def applies(name: str) -> bool:
        pattern = "".join(_WILDCARDS.get(part, "/" + re.escape(part)) for part in name.split("/")[1:])
        return any(re.fullmatch(pattern, full) for full in names)

    return sorted((s for s in sections if applies(s[0])), key=lambda s: (s[0] != "/**", "*" not in s[0]))


def _chosen(sections: list[Section], namespace: str) -> list[Section]:
    """A lone section is the vehicle's, whatever its name."""
    ids = dict.fromkeys(filter(None, (_id_in([section]) for section in sections)))
    if len(sections) < 2 or not ids:
        return sections[:1]
    found = {name: own for name in ids if _id_in(own := _applying(sections, name, namespace)) == name}
    if len(found) > 1:
        raise InputError(f"holds the vehicles {', '.join(map(repr, found))}; a node needs a file with only its own")
    if not found:
        raise InputError(f"vehicle_id: is not in a section for its node, /{ros_name(next(iter(ids)))}/vehicle")
    (own,) = found.values()
    if others := [name for name, values in sections if (name, values) not in own]:
        logging.getLogger("oaadmm").warning("these sections are for other nodes: %s", ", ".join(others))
    return own


def vehicle_values(document: dict[str, Any], namespace: str) -> dict[str, Any]:
    """A flat mapping will do too."""
    merged: dict[str, Any] = {}
    for _, values in _chosen(list(_sections(document)), namespace) if _has_sections(document) else [("", document)]:
        known = {key.strip().lower() for key in merged}
        values = {key: value for key, value in values.items() if value is not None or key.strip().lower() not in known}
        again = {key.strip().lower() for key in values}
        merged = {key: value for key, value in merged.items() if key.strip().lower() not in again} | values
    return {key: value for key, value in merged.items() if not key.startswith(SET_BY_ROS)}
