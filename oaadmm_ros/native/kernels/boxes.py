"""Kernels on pairs of rectangles."""

from typing import NamedTuple

import casadi as ca

from oaadmm_ros.native.layouts import HALVES, XY, Box, BoxPair, Cell, CellPair


class _Rectangle(NamedTuple):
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


class _View(NamedTuple):
    """One box as another sees it. Directions point away from the one that looks."""

    gap: ca.SX  # the widest along its own axes
    face: ca.SX  # the direction of that
    corner_distance: ca.SX  # squared, of the other's nearest corner
    corner: ca.SX  # the offset to it


def _pick(condition: ca.SX, chosen: ca.SX, other: ca.SX) -> ca.SX:
    """if_else without a branch, which the processor would often guess wrong."""
    return other + condition * (chosen - other)


def _from_box(half: ca.SX, centre: ca.SX, turn: ca.SX, other_half: ca.SX) -> _View:
    """In the frame of a box, for another at `centre` with the rotation matrix `turn`."""
    gap, side = ca.fabs(centre) - half - ca.fabs(turn) @ other_half, ca.copysign(ca.SX.ones(2), centre)
    lengthwise = gap[0] >= gap[1]
    nearest = None
    for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corner = centre + turn @ (ca.vertcat(*signs) * other_half)
        offset = corner - ca.fmin(ca.fmax(corner, -half), half)
        entry = ca.vertcat(ca.sumsqr(offset), offset)
        nearest = entry if nearest is None else _pick(entry[0] < nearest[0], entry, nearest)
    return _View(ca.mmax(gap), side * ca.vertcat(lengthwise, 1 - lengthwise), *ca.vertsplit(nearest, [0, 1, 3]))


def _rotation(angle: ca.SX) -> ca.SX:
    cos, sin = ca.cos(angle), ca.sin(angle)
    return ca.blockcat([[cos, -sin], [sin, cos]])


def separation() -> ca.Function:
    """BoxPair -> Separation"""
    row = ca.SX.sym("row", BoxPair.size)
    box, other = row[BoxPair.first], row[BoxPair.second]
    first, second = _rotation(box[Box.yaw]), _rotation(other[Box.yaw])
    turn, apart = first.T @ second, other[XY] - box[XY]
    a = _from_box(box[HALVES], first.T @ apart, turn, other[HALVES])
    b = _from_box(other[HALVES], -second.T @ apart, turn.T, box[HALVES])
    # Overlapping boxes part soonest along the normal of a face; separate ones are closest at a corner.
    depth, face = ca.fmax(a.gap, b.gap), _pick(a.gap >= b.gap, -first @ a.face, second @ b.face)
    offset = _pick(a.corner_distance <= b.corner_distance, -first @ a.corner, second @ b.corner)
    distance = ca.sqrt(ca.fmax(ca.sumsqr(offset), 1e-24))
    result = ca.if_else(depth > 1e-9, ca.vertcat(distance, offset / distance), ca.vertcat(depth, face))
    return ca.Function("separation", [row], [result], {"cse": True})


def swept_overlap() -> ca.Function:
    """CellPair -> Spans, in shares of each step from 0 to 1."""
    row = ca.SX.sym("row", CellPair.size)
    cells = row[CellPair.own], row[CellPair.other]
    a, b = (_Rectangle(c[Cell.middle], c[Cell.heading], c[Cell.half_length], c[Cell.half_width]) for c in cells)
    steps = [cell[Cell.step] for cell in cells]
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
