"""Kernels on pairs of rectangles."""

from typing import NamedTuple

import casadi as ca


class Box(NamedTuple):
    centre: ca.SX
    ahead: ca.SX  # unit vector
    half_length: ca.SX
    half_width: ca.SX

    @property
    def left(self) -> ca.SX:
        return ca.vertcat(-self.ahead[1], self.ahead[0])

    def extent(self, axis: ca.SX) -> ca.SX:
        along, across = ca.dot(axis, self.ahead), ca.dot(axis, self.left)
        return self.half_length * ca.fabs(along) + self.half_width * ca.fabs(across)


def _pick(condition: ca.SX, chosen: ca.SX, other: ca.SX) -> ca.SX:
    """if_else without a branch, which the processor would often guess wrong."""
    return other + condition * (chosen - other)


def _from_box(half: ca.SX, centre: ca.SX, turn: ca.SX, other_half: ca.SX) -> ca.SX:
    """In the frame of a box, for another at `centre` with the rotation matrix `turn`.

    The widest gap along this box's axes and its direction, then the squared distance of the other's nearest
    corner and the offset to it. Both point away from this box.
    """
    gap, side = ca.fabs(centre) - half - ca.fabs(turn) @ other_half, ca.copysign(ca.SX.ones(2), centre)
    lengthwise = gap[0] >= gap[1]
    nearest = None
    for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corner = centre + turn @ (ca.vertcat(*signs) * other_half)
        offset = corner - ca.fmin(ca.fmax(corner, -half), half)
        entry = ca.vertcat(ca.sumsqr(offset), offset)
        nearest = entry if nearest is None else _pick(entry[0] < nearest[0], entry, nearest)
    return ca.vertcat(ca.mmax(gap), side * ca.vertcat(lengthwise, 1 - lengthwise), nearest)


def _rotation(angle: ca.SX) -> ca.SX:
    cos, sin = ca.cos(angle), ca.sin(angle)
    return ca.blockcat([[cos, -sin], [sin, cos]])


def separation() -> ca.Function:
    """Two of (x, y, yaw, half length, half width) -> signed distance, and the unit direction from second to first."""
    row = ca.SX.sym("row", 10)
    first, second = _rotation(row[2]), _rotation(row[7])
    turn, apart = first.T @ second, row[5:7] - row[:2]
    a = _from_box(row[3:5], first.T @ apart, turn, row[8:10])
    b = _from_box(row[8:10], -second.T @ apart, turn.T, row[3:5])
    # Overlapping boxes part soonest along the normal of a face; separate ones are closest at a corner.
    depth, face = ca.fmax(a[0], b[0]), _pick(a[0] >= b[0], -first @ a[1:3], second @ b[1:3])
    offset = _pick(a[3] <= b[3], -first @ a[4:6], second @ b[4:6])
    distance = ca.sqrt(ca.fmax(ca.sumsqr(offset), 1e-24))
    result = ca.if_else(depth > 1e-9, ca.vertcat(distance, offset / distance), ca.vertcat(depth, face))
    return ca.Function("separation", [row], [result], {"cse": True})


def swept_overlap() -> ca.Function:
    """Two boxes that each slide along a step -> the part of each step, from 0 to 1, in which they can touch.

    In: two of (x, y at mid-step, cos, sin, half length, half width, step x, step y).
    Out: (first from, first to, second from, second to); they cannot touch where a "from" exceeds its "to".
    """
    row = ca.SX.sym("row", 16)
    a, b = (Box(row[i : i + 2], row[i + 2 : i + 4], row[i + 4], row[i + 5]) for i in (0, 8))
    steps = row[6:8], row[14:16]
    spans = [[0, 1], [0, 1]]
    for axis in (a.ahead, a.left, b.ahead, b.left):
        apart = ca.dot(b.centre - a.centre, axis)
        moves = [ca.dot(step, axis) for step in steps]
        for span, own, other, target in zip(spans, moves, moves[::-1], (apart, -apart), strict=True):
            reach = a.extent(axis) + b.extent(axis) + ca.fabs(other) / 2
            scale = 1 / ca.if_else(ca.fabs(own) > 1e-9, own, 1e-9)
            middle, half = 0.5 + target * scale, reach * ca.fabs(scale)
            span[:] = ca.fmax(span[0], middle - half), ca.fmin(span[1], middle + half)
    return ca.Function("swept_overlap", [row], [ca.vertcat(*spans[0], *spans[1])], {"cse": True})
