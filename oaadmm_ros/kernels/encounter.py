"""Everything that the ADMM updates need to know of one neighbour, over the whole horizon."""

import casadi as ca
import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi
from oaadmm_ros.kernels.boxes import separation
from oaadmm_ros.mpc import layout
from oaadmm_ros.timing import STAGE, STAGES

_PLAN_COLUMNS = layout.STATES + layout.INPUTS


def _stage() -> ca.Function:
    own, pose, copy = ca.SX.sym("own", _PLAN_COLUMNS), ca.SX.sym("pose", 3), ca.SX.sym("copy", 5)
    settings, body = ca.SX.sym("settings", 8), ca.SX.sym("body", 4)
    half_length, half_width, capsules, clearance, safe_distance, *shape = ca.vertsplit(settings)
    position, outline, radii = body[:2] + pose[:2], 1 - capsules, half_width + body[3]
    apart = separation()(
        ca.vertcat(own[:3], half_length, outline * half_width, position, pose[2], body[2], outline * body[3])
    )
    # phi takes the distance between the bodies' axes, the constraint that between their surfaces.
    distance = ca.fmax(apart[0] + outline * radii, 0)
    slack = apart[0] - capsules * radii - clearance
    phi = distance_phi(distance, safe_distance * radii, *shape)
    row = ca.vertcat(position, slack, apart[1:], phi, distance, body[:2] + copy[:2], copy[2:])
    return ca.Function("stage", [own, pose, copy, settings, body], [row], {"cse": True})


def _resampled(values: ca.MX, columns: int, places: ca.MX) -> ca.MX:
    """(columns, stages) at fractional stages; past the end, on the last slope."""
    before = ca.fmin(ca.floor(places), STAGES - 1)
    index = ca.repmat(before * columns, columns, 1) + np.tile(np.arange(columns)[:, None], STAGES + 1)
    first, second = (ca.reshape(values.nz[ca.vec(index + step)], columns, -1) for step in (0, columns))
    return first + ca.repmat(places - before, columns, 1) * (second - first)


def encounter() -> ca.Function:
    """In: the own plan, settings, then the neighbour's (x, y, half length, half width), age, plan and copy.

    Settings: half length, half width, whether bodies are capsules, clearance, and D, a, min and max of phi.
    Out: for each stage, the columns after KEPT in sizes.py; then the least slack.
    """
    parts = [(STAGES + 1) * _PLAN_COLUMNS, 8, 4, 1, (STAGES + 1) * 3, (STAGES + 1) * 5]
    row = ca.MX.sym("row", sum(parts))
    own, settings, body, age, plan, copy = ca.vertsplit(row, np.cumsum([0, *parts]).tolist())
    places = ca.DM(range(STAGES + 1)).T + ca.fmax(age, 0) / STAGE
    # A plan runs on past its horizon; a copy has no say there.
    copies = _resampled(copy, 5, places) * ca.repmat(places <= STAGES, 5, 1)
    table = _stage().map(STAGES + 1)(
        ca.reshape(own, _PLAN_COLUMNS, -1), _resampled(plan, 3, places), copies, settings, body
    )
    return ca.Function("encounter", [row], [ca.vertcat(ca.vec(table), ca.mmin(table[2, :]))])
