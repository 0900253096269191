"""Everything that the ADMM updates need to know of one neighbour, over the whole horizon."""

import casadi as ca
import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi
from oaadmm_ros.kernels.boxes import separation
from oaadmm_ros.kernels.sizes import NEAR
from oaadmm_ros.mpc import layout
from oaadmm_ros.timing import STAGE, STAGES

_PLAN_COLUMNS = layout.STATES + layout.INPUTS
_OLDEST = 15  # stages; no older plan is negotiated with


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


def _later(values: ca.MX, beyond: ca.MX, shift: ca.MX) -> ca.MX:
    """Stage after stage of `values`, continued by `beyond`, read `shift` stages later: (columns, stages)."""
    columns, whole = values.numel() // (STAGES + 1), ca.floor(shift)
    window = ca.vertcat(values, beyond).nz[ca.DM(range((STAGES + 2) * columns)) + whole * columns]
    first, second = window[:-columns], window[columns:]
    return ca.reshape(first + (shift - whole) * (second - first), columns, -1)


def encounter() -> ca.Function:
    """In: the own plan, settings, then the neighbour's (x, y, half length, half width), age, plan and copy.

    Settings: half length, half width, whether bodies are capsules, clearance, and D, a, min and max of phi.
    Out: for each stage, the columns after KEPT in sizes.py; then the least slack. Where the centres alone show
    that to be over NEAR, the rest is left zero.
    """
    parts = [(STAGES + 1) * _PLAN_COLUMNS, 8, 4, 1, (STAGES + 1) * 3, (STAGES + 1) * 5]
    row = ca.MX.sym("row", sum(parts))
    own, settings, body, age, plan, copy = ca.vertsplit(row, np.cumsum([0, *parts]).tolist())
    own, shift = ca.reshape(own, _PLAN_COLUMNS, -1), ca.fmin(ca.fmax(age, 0) / STAGE, _OLDEST)
    # A plan runs on past its horizon; a copy has no say there.
    onward = plan[-3:] + (plan[-3:] - plan[-6:-3]) @ ca.DM(range(1, _OLDEST + 2)).T
    poses, inside = _later(plan, ca.vec(onward), shift), ca.DM(np.tile(np.arange(STAGES, -1, -1), (5, 1))) >= shift
    copies = _later(copy, ca.DM.zeros(5 * (_OLDEST + 1)), shift) * inside
    table = _stage().map(STAGES + 1)(own, poses, copies, settings, body)
    near = ca.vertcat(ca.vec(table), ca.mmin(table[2, :]))
    far = ca.vertcat(ca.DM.zeros(table.numel()), NEAR)

    apart = ca.sum1((own[:2, :] - poses[:2, :] - body[:2]) ** 2)
    radii = (ca.if_else(settings[2], ca.sum1(half), ca.norm_2(half)) for half in (settings[:2], body[2:]))
    reach = sum(radii) + settings[3] + NEAR
    branches = ca.Function("near", [row], [near]), ca.Function("far", [row], [ca.MX(far)])
    either = ca.Function.if_else("either", *branches)
    return ca.Function("encounter", [row], [either(ca.mmin(apart) < reach**2, row)])
