"""The quickest drive along a path under ceilings on progress, and the leader's progress that they come from."""

from itertools import accumulate

import casadi as ca

from oaadmm_ros.kernels.sizes import LIMIT_SAMPLES, LIMIT_SPACING
from oaadmm_ros.timing import FORECAST_STAGES, STAGE


def _stage() -> ca.Function:
    state, settings, inputs = ca.SX.sym("state", 3), ca.SX.sym("settings", 6), ca.SX.sym("inputs", 6)
    station, speed, reach = ca.vertsplit(state)
    acceleration, gentle, hard, reaction, hold, hold_until = ca.vertsplit(settings)
    time, firm, soft, start, limit_before, limit_after = ca.vertsplit(inputs)

    def speed_to_stop_by(line: ca.SX, delay: ca.SX, braking: ca.SX) -> ca.SX:
        room, lead = ca.fmax(line - station - speed * STAGE / 2, 0), delay + STAGE / 2
        return braking * (ca.sqrt(lead**2 + 2 * room / braking) - lead)

    def gently(line: ca.SX) -> ca.SX:
        return ca.fmax(speed_to_stop_by(line, 0, gentle), speed - gentle * STAGE)

    sample = (station - start + speed * STAGE) / LIMIT_SPACING
    limit = limit_before + (sample - ca.floor(sample)) * (limit_after - limit_before)
    going = ca.fmin(ca.fmin(speed + acceleration * STAGE, limit), gently(soft))
    going = ca.fmin(going, speed_to_stop_by(firm, reaction, hard))
    held_share = ca.fmin(ca.fmax((hold_until - time) / STAGE, 0), 1)
    wanted = going - held_share * ca.fmax(going - gently(hold), 0)
    next_speed = ca.fmax(wanted, ca.fmax(speed - hard * STAGE, 0))
    next_station = station + (speed + next_speed) * STAGE / 2
    next_reach = ca.fmax(reach, next_station + next_speed * reaction + next_speed**2 / (2 * hard))
    return ca.Function("stage", [state, settings, inputs], [ca.vertcat(next_station, next_speed, next_reach)])


def rollout() -> ca.Function:
    """Drive as fast as allowed, braking gently for `hold` until the time `hold_until`.

    In: (station, speed, reach), (acceleration, gentle braking, hard braking, reaction time, hold, hold_until),
    a firm and a soft ceiling for stages 1 and up, a station, and the table of speed limits from there.
    Out: stations, speeds and reaches from stage 0. The reach is the furthest point of a hard stop so far;
    it stays under the firm ceiling, and the end of a gentle stop under the soft one.
    """
    parts = [3, 6, FORECAST_STAGES, FORECAST_STAGES, 1, LIMIT_SAMPLES]
    row = ca.MX.sym("row", sum(parts))
    state, settings, firm, soft, start, limits = ca.vertsplit(row, [sum(parts[:i]) for i in range(len(parts) + 1)])
    symbol, first = ca.SX.sym("state", 3), ca.SX.sym("start")
    sample = ca.fmin(ca.fmax(ca.floor((symbol[0] - first + symbol[1] * STAGE) / LIMIT_SPACING), 0), LIMIT_SAMPLES - 2)
    samples = ca.Function("samples", [symbol, first], [ca.vertcat(sample, sample + 1)])
    stage, states = _stage(), [state]
    for k in range(FORECAST_STAGES):
        inputs = ca.vertcat(k * STAGE, firm[k], soft[k], start, limits.nz[samples(states[-1], start)])
        states.append(stage(states[-1], settings, inputs))
    return ca.Function("rollout", [row], [ca.vec(ca.horzcat(*states).T)])


def credited() -> ca.Function:
    """In: a leader's forecast, the follower's speeds, and the leader's braking. Out: the leader's credited stations."""
    row = ca.SX.sym("row", 2 * FORECAST_STAGES + 3)
    forecast, own_speeds, braking = ca.vertsplit(row, FORECAST_STAGES + 1)
    steps = ca.diff(forecast) * (1 / STAGE)
    speeds = ca.vertcat(steps[0], (steps[:-1] + steps[1:]) * 0.5, steps[-1])
    stations = forecast + speeds * ca.fmin(speeds, own_speeds) * (0.5 / braking)
    return ca.Function("credited", [row], [ca.vertcat(*accumulate(ca.vertsplit(stations), ca.fmax))])
