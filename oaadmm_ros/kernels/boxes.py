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

    def corners(self) -> list[ca.SX]:
        along, across = self.half_length * self.ahead, self.half_width * self.left
        return [self.centre + i * along + j * across for i in (1, -1) for j in (1, -1)]

    def offset_to(self, point: ca.SX) -> ca.SX:
        """From the box's nearest point to `point`."""
        offset = 0
        for axis, half in ((self.ahead, self.half_length), (self.left, self.half_width)):
            distance = ca.dot(point - self.centre, axis)
            offset += axis * (distance - ca.fmin(ca.fmax(distance, -half), half))
        return offset


def separation() -> ca.Function:
    """Two of (x, y, yaw, half length, half width) -> signed distance, and the unit direction from second to first."""
    row = ca.SX.sym("row", 10)
    a, b = (
        Box(row[i : i + 2] - row[:2], ca.vertcat(ca.cos(row[i + 2]), ca.sin(row[i + 2])), row[i + 3], row[i + 4])
        for i in (0, 5)
    )
    # Overlapping boxes part soonest along the normal of a face.
    depth, face = -1e30, ca.SX.zeros(2)
    for axis in (a.ahead, a.left, b.ahead, b.left):
        apart = ca.dot(a.centre - b.centre, axis)
        gap = ca.fabs(apart) - a.extent(axis) - b.extent(axis)
        face = ca.if_else(gap > depth, axis * ca.if_else(apart > 0, 1, -1), face)
        depth = ca.fmax(gap, depth)
    # Separate boxes are closest at a corner of one.
    least, shortest = 1e30, ca.SX.zeros(2)
    for offset in [b.offset_to(p) for p in a.corners()] + [-a.offset_to(p) for p in b.corners()]:
        shortest = ca.if_else(ca.sumsqr(offset) < least, offset, shortest)
        least = ca.fmin(ca.sumsqr(offset), least)
    distance = ca.sqrt(ca.fmax(least, 1e-24))
    result = ca.if_else(depth > 1e-9, ca.vertcat(distance, shortest / distance), ca.vertcat(depth, face))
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
