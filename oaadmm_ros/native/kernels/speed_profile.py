"""The quickest drive along a path under ceilings on progress, and the leader's progress that they come from."""

from itertools import accumulate

import casadi as ca

from oaadmm_ros.config.timing import FORECAST_STAGES, STAGE
from oaadmm_ros.native.layouts import LIMIT_SAMPLES, LIMIT_SPACING, Ceiling, Credit, Progress, Rollout, RolloutRules


def _stage() -> ca.Function:
    state, rules = ca.SX.sym("state", Progress.size), ca.SX.sym("rules", RolloutRules.size)
    time, firm, soft, start, limit_before, limit_after = inputs = ca.vertsplit(ca.SX.sym("inputs", 6))
    station, speed, reach = state[Progress.station], state[Progress.speed], state[Progress.reach]
    acceleration, reaction = rules[RolloutRules.acceleration], rules[RolloutRules.reaction_time]
    gentle, hard = rules[RolloutRules.gentle_braking], rules[RolloutRules.hard_braking]
    holds, hold_times = ca.vertsplit(rules[RolloutRules.holds]), ca.vertsplit(rules[RolloutRules.hold_times])

    def speed_to_stop_by(line: ca.SX, delay: ca.SX, braking: ca.SX) -> ca.SX:
        room, lead = ca.fmax(line - station - speed * STAGE / 2, 0), delay + STAGE / 2
        return braking * (ca.sqrt(lead**2 + 2 * room / braking) - lead)

    def gently(line: ca.SX) -> ca.SX:
        return ca.fmax(speed_to_stop_by(line, 0, gentle), speed - gentle * STAGE)

    sample = (station - start + speed * STAGE) / LIMIT_SPACING
    limit = limit_before + (sample - ca.floor(sample)) * (limit_after - limit_before)
    going = ca.fmin(ca.fmin(speed + acceleration * STAGE, limit), gently(soft))
    going = ca.fmin(going, speed_to_stop_by(firm, reaction, hard))
    wanted = going
    for hold, until in zip(holds, hold_times, strict=True):
        held_share = ca.fmin(ca.fmax((until - time) / STAGE, 0), 1)
        wanted = ca.fmin(wanted, going - held_share * ca.fmax(going - gently(hold), 0))
    next_speed = ca.fmax(wanted, ca.fmax(speed - hard * STAGE, 0))
    next_station = station + (speed + next_speed) * STAGE / 2
    next_reach = ca.fmax(reach, next_station + next_speed * reaction + next_speed**2 / (2 * hard))
    return ca.Function("stage", [state, rules, ca.vertcat(*inputs)], [ca.vertcat(next_station, next_speed, next_reach)])


def rollout() -> ca.Function:
    """Drives a Rollout: as fast as its limits and ceilings allow, braking gently for each hold while that applies."""
    row = ca.MX.sym("row", Rollout.size)
    state, rules, ceiling = row[Rollout.start], row[Rollout.rules], row[Rollout.ceiling]
    firm, soft = ceiling[Ceiling.firm], ceiling[Ceiling.soft]
    start, limits = row[Rollout.limits_from], row[Rollout.speed_limits]
    symbol, first = ca.SX.sym("state", Progress.size), ca.SX.sym("start")
    ahead = symbol[Progress.station] - first + symbol[Progress.speed] * STAGE
    sample = ca.fmin(ca.fmax(ca.floor(ahead / LIMIT_SPACING), 0), LIMIT_SAMPLES - 2)
    samples = ca.Function("samples", [symbol, first], [ca.vertcat(sample, sample + 1)])
    stage, states = _stage(), [state]
    for k in range(FORECAST_STAGES):
        inputs = ca.vertcat(k * STAGE, firm[k], soft[k], start, limits.nz[samples(states[-1], start)])
        states.append(stage(states[-1], rules, inputs))
    return ca.Function("rollout", [row], [ca.vec(ca.horzcat(*states).T)])


def credited() -> ca.Function:
    """Credit -> the leader's credited stations."""
    row = ca.SX.sym("row", Credit.size)
    forecast, own_speeds, braking = row[Credit.leader_forecast], row[Credit.follower_speeds], row[Credit.leader_braking]
    steps = ca.diff(forecast) * (1 / STAGE)
    speeds = ca.vertcat(steps[0], (steps[:-1] + steps[1:]) * 0.5, steps[-1])
    stations = forecast + (speeds**2 - ca.fmax(speeds - own_speeds, 0) ** 2) * (0.5 / braking)
    return ca.Function("credited", [row], [ca.vertcat(*accumulate(ca.vertsplit(stations), ca.fmax))])
