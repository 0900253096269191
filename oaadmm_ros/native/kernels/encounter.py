"""Everything that the ADMM updates need to know of one neighbour, over the whole horizon."""

import casadi as ca
import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi
from oaadmm_ros.config.timing import STAGE, STAGES
from oaadmm_ros.native.kernels.boxes import separation
from oaadmm_ros.native.layouts import (
    NEAR,
    PLAN_POINTS,
    POSE,
    XY,
    Copy,
    Encounter,
    EncounterRules,
    EncounterTask,
    Pose,
    RoundedBox,
    Sender,
    Separation,
)
from oaadmm_ros.native.packing import span

_OLDEST = 15  # stages; no older plan is negotiated with
_CORE = span(RoundedBox.half_length, RoundedBox.half_width)


def _stage() -> ca.Function:
    own, pose, copy = ca.SX.sym("own", Pose.size), ca.SX.sym("pose", Pose.size), ca.SX.sym("copy", Copy.size)
    rules, sender = ca.SX.sym("rules", EncounterRules.size), ca.SX.sym("sender", Sender.size)
    own_body, body, position = rules[EncounterRules.body], sender[Sender.body], sender[Sender.position] + pose[XY]
    apart = separation()(ca.vertcat(own[POSE], own_body[_CORE], position, pose[Pose.yaw], body[_CORE]))
    both = own_body + body

    # phi takes the distance between the bodies' axes, the constraint that between their surfaces.
    row = ca.SX.zeros(Encounter.size)
    row[Encounter.x], row[Encounter.normal] = position, apart[Separation.direction]
    row[Encounter.distance] = ca.fmax(apart[Separation.gap] + both[RoundedBox.half_width], 0)
    row[Encounter.slack] = apart[Separation.gap] - both[RoundedBox.radius] - rules[EncounterRules.clearance]
    safe_distance = rules[EncounterRules.phi_distance] * (both[RoundedBox.half_width] + both[RoundedBox.radius])
    shape = ca.vertsplit(rules[span(EncounterRules.phi_exponent, EncounterRules.phi_max)])
    row[Encounter.phi] = distance_phi(row[Encounter.distance], safe_distance, *shape)
    row[Encounter.their_copy] = ca.vertcat(
        sender[Sender.position] + copy[Copy.z], copy[Copy.multiplier], copy[Copy.rho]
    )
    return ca.Function("stage", [own, pose, copy, rules, sender], [row], {"cse": True})


def _later(values: ca.MX, beyond: ca.MX, shift: ca.MX) -> ca.MX:
    """Stage after stage of `values`, continued by `beyond`, read `shift` stages later: (columns, stages)."""
    columns, whole = values.numel() // PLAN_POINTS, ca.floor(shift)
    window = ca.vertcat(values, beyond).nz[ca.DM(range((PLAN_POINTS + 1) * columns)) + whole * columns]
    first, second = window[:-columns], window[columns:]
    return ca.reshape(first + (shift - whole) * (second - first), columns, -1)


def encounter() -> ca.Function:
    """EncounterTask -> Encounters"""
    task = ca.MX.sym("task", EncounterTask.size)
    rules, sender, plan = task[EncounterTask.rules], task[EncounterTask.sender], task[EncounterTask.plan]
    own = ca.reshape(task[EncounterTask.own_plan], Pose.size, -1)
    shift = ca.fmin(ca.fmax(sender[Sender.age], 0) / STAGE, _OLDEST)
    # A plan runs on past its horizon; a copy has no say there.
    before_last, last = ca.vertsplit(plan[-2 * Pose.size :], Pose.size)
    poses = _later(plan, ca.vec(last + (last - before_last) @ ca.DM(range(1, _OLDEST + 2)).T), shift)
    inside = ca.DM(np.tile(np.arange(STAGES, -1, -1), (Copy.size, 1))) >= shift
    copies = _later(task[EncounterTask.copy], ca.DM.zeros(Copy.size * (_OLDEST + 1)), shift) * inside
    table = _stage().map(PLAN_POINTS)(own, poses, copies, rules, sender)
    near = ca.vertcat(ca.vec(table), ca.mmin(table[Encounter.slack, :]))
    far = ca.vertcat(ca.DM.zeros(table.numel()), NEAR)

    apart = ca.sum1((own[XY, :] - poses[XY, :] - sender[Sender.position]) ** 2)
    bodies = rules[EncounterRules.body], sender[Sender.body]
    radii = sum(ca.norm_2(body[_CORE]) + body[RoundedBox.radius] for body in bodies)
    reach = radii + rules[EncounterRules.clearance] + NEAR
    branches = ca.Function("near", [task], [near]), ca.Function("far", [task], [ca.MX(far)])
    either = ca.Function.if_else("either", *branches)
    return ca.Function("encounter", [task], [either(ca.mmin(apart) < reach**2, task)])
