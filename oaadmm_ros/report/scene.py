"""visualization_msgs/Marker contents, as plain mappings, for the marker node and for the bag."""

import colorsys
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.report.sketch import ALARM, GREY, WALL, Sketch, colour_of

MAP_FRAME, VIEW_FRAME = "map", "oaadmm_view"
ARROW, CUBE, LINE_STRIP, SPHERE_LIST, TEXT, TRIANGLES = 0, 1, 4, 7, 9, 11
DELETE_ALL = 3
HEIGHT = 1.4  # m, of bodies
SMALL, NARROW = 3.0, 2.5  # m; on a shorter body or a narrower lane, all is drawn smaller
FULL_RHO = 10.0  # is drawn red

Fields = dict[str, Any]


def view_origin(x: float, y: float) -> tuple[float, float]:
    """Viewers draw in single precision, so markers are placed in a frame near the action."""
    return float(round(x, -1)), float(round(y, -1))


class Ground(NamedTuple):
    lanes: Sequence[np.ndarray]  # rows of x, y and the width
    walls: np.ndarray  # four complex corners each
    origin: tuple[float, float]  # to draw from


def stamp_fields(time: float) -> Fields:
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return {"sec": seconds, "nanosec": nanoseconds}


def xyz(x: float, y: float, z: float = 0.0) -> Fields:
    return {"x": float(x), "y": float(y), "z": float(z)}


def quaternion(yaw: float) -> Fields:
    return {"x": 0.0, "y": 0.0, "z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def transform(time: float, parent: str, child: str, x: float, y: float, yaw: float = 0.0) -> Fields:
    motion = {"translation": xyz(x, y), "rotation": quaternion(yaw)}
    return {"header": {"stamp": stamp_fields(time), "frame_id": parent}, "child_frame_id": child, "transform": motion}


def _colour(code: str, alpha: float = 1.0) -> Fields:
    return {channel: int(code[i : i + 2], 16) / 255 for channel, i in zip("rgb", (1, 3, 5), strict=True)} | {"a": alpha}


def _rho_colour(rho: float) -> Fields:
    return dict(zip("rgb", colorsys.hsv_to_rgb(0.6 * (1 - min(max(rho / FULL_RHO, 0), 1)), 0.85, 1.0), strict=True)) | {
        "a": 1.0
    }


def _marker(
    space: str, number: int, kind: int, place: Fields, scale: Fields, colour: Fields, yaw: float = 0.0, **more: Any
) -> Fields:
    # The stamp stays zero, which tells a viewer to use the newest transform whatever its clock says.
    pose = {"position": place, "orientation": quaternion(yaw)}
    return {
        "header": {"frame_id": VIEW_FRAME},
        "ns": space,
        "id": number,
        "type": kind,
        "pose": pose,
        "scale": scale,
        "color": colour,
    } | more


def _wall_markers(walls: np.ndarray, origin: tuple[float, float]) -> list[Fields]:
    corners = (walls - complex(*origin))[:, [0, 1, 2, 0, 2, 3]].ravel().tolist()
    surface = [xyz(point.real, point.imag) for point in corners]
    return [_marker("walls", 0, TRIANGLES, xyz(0, 0), xyz(1, 1, 1), _colour(WALL), points=surface)] * bool(surface)


def road_markers(ground: Ground, origin: tuple[float, float]) -> list[Fields]:
    markers = _wall_markers(ground.walls, origin)
    for number, lane in enumerate(ground.lanes):
        centre = (lane[:, 0] - origin[0]) + 1j * (lane[:, 1] - origin[1])
        steps = np.diff(centre)
        steps /= np.maximum(np.abs(steps), 1e-9)
        across = 0.5j * lane[:, 2] * np.exp(1j * np.angle(np.append(steps, steps[-1]) + np.append(steps[0], steps)))
        left, right = centre + across, centre - across
        corners = np.column_stack((left[:-1], right[:-1], right[1:], left[:-1], right[1:], left[1:])).ravel()
        surface = [xyz(point.real, point.imag) for point in corners]
        size = min(float(lane[:, 2].max()) / NARROW, 1.0)
        markers.append(
            _marker(
                "roads", number, TRIANGLES, xyz(0, 0, -0.1 * size), xyz(1, 1, 1), _colour("#4a4e55"), points=surface
            )
        )
        line = [xyz(point.real, point.imag) for point in centre]
        markers.append(
            _marker(
                "lanes",
                number,
                LINE_STRIP,
                xyz(0, 0, -0.05 * size),
                xyz(0.06 * size, 0, 0),
                _colour("#7d828a"),
                points=line,
            )
        )
    return markers


def vehicle_markers(sketches: Sequence[Sketch], origin: tuple[float, float]) -> list[Fields]:
    """A whole picture: the first marker clears the last one, and with it the vehicles that have left."""
    # With a namespace, rviz would clear only that one.
    markers: list[Fields] = [{"header": {"frame_id": VIEW_FRAME}, "ns": "", "action": DELETE_ALL}]
    places = {sketch.name: sketch.state for sketch in sketches}
    ranks = sorted(sketch.ticket for sketch in sketches if sketch.plan is not None)

    def add(space: str, kind: int, height: float, scale: Fields, colour: Fields, **more: Any) -> None:
        place = xyz(x - origin[0], y - origin[1], height * size)
        scale = {axis: value * size if kind != CUBE or axis == "z" else value for axis, value in scale.items()}
        markers.append(_marker(space, len(markers), kind, place, scale, colour, **more))

    for sketch in sketches:
        (x, y, yaw, _), status = sketch.state, sketch.status
        size = min(sketch.length / SMALL, 1.0)
        own = colour_of(sketch.name) if status else GREY
        alarmed = status is not None and status.mode in ("safety_stop", "fault", "blocked")
        add(
            "bodies",
            CUBE,
            HEIGHT / 2,
            xyz(sketch.length, sketch.width, HEIGHT),
            _colour(ALARM if alarmed else own),
            yaw=yaw,
        )
        if status is None:
            continue
        rank = f"#{ranks.index(sketch.ticket) + 1}\n" if sketch.plan is not None else ""
        mode = f"blocked: {status.detail}" if status.mode == "blocked" else status.mode
        add("labels", TEXT, HEIGHT + 1.5, xyz(0, 0, 0.9), _colour("#ffffff"), text=f"{rank}{sketch.name}\n{mode}")
        if sketch.plan is not None:
            add(
                "plans",
                LINE_STRIP,
                0.1,
                xyz(0.2, 0, 0),
                _colour(own),
                points=[xyz(*point) for point in sketch.plan.tolist()],
            )
        if rows := [row for copy in sketch.copies for row in copy.tolist()]:
            dots = {"points": [xyz(*row[:2]) for row in rows], "colors": [_rho_colour(row[2]) for row in rows]}
            add("copies", SPHERE_LIST, 0.3, xyz(0.45, 0.45, 0.45), _colour(own), **dots)
        for leader in filter(None, map(places.get, status.yields_to if status.mode != "driving" else ())):
            ends = [xyz(0, 0), xyz(leader.x - x, leader.y - y)]
            add("yields_to", ARROW, HEIGHT + 0.3, xyz(0.12, 0.6, 1.0), _colour(own, 0.8), points=ends)
    return markers
