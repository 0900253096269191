"""Makes legs of the moves that the route search has found, and keeps a leg's corridor off the walls."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.ndimage import minimum_filter1d

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, XY
from oaadmm_ros.native.route.layout import Move
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.line import LEAD_IN, LEAD_OUT, STEERING_STEP, Line, headings_of, in_sequence, steering_limit
from oaadmm_ros.road.route import arc_lengths
from oaadmm_ros.road.shapes import boxes_at
from oaadmm_ros.road.smoothing import SPACING, smooth
from oaadmm_ros.road.spot_turn import spot_turn

SPANS = (0.6, 0.9, 1.3, 1.9)  # m of smoothing, of which the least is taken that can be steered
MENDING = 6.0  # m over which the ends are put back on their poses after smoothing
LONGEST_CURL = 1.5  # rad for which a bend is continued beyond either end
LEAST_SPIN, LEAST_LEG = 0.03, 0.04  # rad and m; less is left to the steering, or to the goal's tolerance
WALL_SPARE = 0.15  # m beyond the margin at which a corridor ends


def within_walls(line: Line, floor: Floor | None, vehicle: Parameters) -> Line:
    if floor is None or line.spin:
        return line
    boxes, gap = boxes_at(line.poses, vehicle.length, vehicle.width), vehicle.tracking_error + WALL_SPARE
    right, left = (minimum_filter1d(floor.room(boxes, gap, side * vehicle.corridor), 3) for side in (-1, 1))
    return replace(line, low=np.maximum(line.low, -right), high=np.minimum(line.high, left))


def _axle_curve(moves: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex points and headings at these distances. `moves` are of one gear, after the one that leads to them."""
    lengths, turns, backwards = np.abs(moves[1:, Move.length]), moves[1:, Move.turn], moves[1, Move.length] < 0
    starts, bends = np.cumsum(lengths) - lengths, turns / lengths
    index = np.clip(starts.searchsorted(along, "right") - 1, 0, len(starts) - 1)
    driven, curl = along - starts[index], LONGEST_CURL / np.maximum(np.abs(bends[index]), 1e-9)
    curved = np.clip(driven, -curl, lengths[index] + curl)
    first, turned = moves[index, Move.yaw] + math.pi * backwards, curved * bends[index]
    points = moves[index][:, XY] @ (1, 1j) + curved * np.sinc(turned / math.tau) * np.exp(1j * (first + turned / 2))
    return points + (driven - curved) * np.exp(1j * (first + turned)), first + turned


def _smoothed(moves: np.ndarray, along: np.ndarray, length: float, span: float) -> np.ndarray:
    """The curve with its steps in curvature rounded off, and with the same poses at both ends."""
    rough, _ = _axle_curve(moves, along)
    points = smooth(rough.view(float).reshape(-1, 2), np.ones(len(along)), span) @ (1, 1j)
    ends, reach = np.array([0, length]), min(max(length, 2 * SPACING), MENDING)
    for end in ends:
        miss = rough - points
        shift, slope = (np.interp(end, along, values) for values in (miss, np.gradient(miss, SPACING)))
        away = (along - end) / reach
        inside = np.clip(away * (-1 if end else 1), 0, 1)
        points += (shift * (1 + 2 * inside) + slope * away * reach) * (1 - inside) ** 2
    return points


def _driven_leg(moves: np.ndarray, turns_back: bool, vehicle: Parameters) -> Line:
    model, length, backwards = vehicle.model, np.abs(moves[1:, Move.length]).sum(), moves[1, Move.length] < 0
    along = np.arange(-LEAD_IN, length + LEAD_OUT + 2 * model.axle_distance + SPACING, SPACING)
    driven = (along > -SPACING) & (along < length + SPACING)
    for span in SPANS:
        axle = _smoothed(moves, along, length, span).view(float).reshape(-1, 2)
        yaws = headings_of(axle)
        steering = model.on_arrays.steering_for_axle(np.gradient(yaws) / np.gradient(arc_lengths(axle)))[driven]
        if np.abs(np.diff(steering)).max() < STEERING_STEP and np.abs(steering).max() < steering_limit(vehicle):
            break
    else:
        raise InputError("the way that was found cannot be steered")
    # In reverse it is the rear axle that keeps to a leg; `in_reverse` says where that stops.
    points = axle if backwards else axle + model.axle_distance * np.column_stack((np.cos(yaws), np.sin(yaws)))
    stations, headings = arc_lengths(points), headings_of(points)
    headings += math.tau * round((yaws[0] - headings[0]) / math.tau)
    start, goal = np.interp((0, length), along, stations).tolist()
    goal += backwards * model.axle_distance * (1 if turns_back else -1)
    start -= backwards * model.axle_distance
    room = np.full(len(points), vehicle.corridor)
    return Line(points, stations, headings, yaws, -room, room, start, goal, planned=True)


def by_gear(moves: np.ndarray) -> list[np.ndarray]:
    """Splits rows of Move, of which the first has only the start, into such rows for each leg."""
    stretches, first = [], 0
    for gear, run in groupby(np.sign(moves[1:, Move.length]).tolist()):
        part, first = moves[first : (last := first + len(list(run))) + 1], last
        if abs(part[1:, Move.length if gear else Move.turn].sum()) > (LEAST_LEG if gear else LEAST_SPIN):
            stretches.append(part)
    return stretches


def planned_legs(stretches: list[np.ndarray], floor: Floor | None, vehicle: Parameters) -> tuple[Line, ...]:
    """Raises InputError if they cannot be steered."""
    legs = [
        within_walls(_driven_leg(part, part is not stretches[-1], vehicle), floor, vehicle)
        if part[1, Move.length]
        else replace(spot_turn(part[0, POSE], part[1:, Move.turn].sum(), vehicle), planned=True)
        for part in stretches
    ]
    return in_sequence(legs)
