"""Compares what the body does with the bounds that safety rests on, and limits the speed when one is broken."""

import cmath
import math
from collections import deque

from oaadmm_ros.agent.control.actuator import NoiseLevel
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.values import Situation, SpeedLimit
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD, STANDSTILL

CRAWL = 0.5  # m/s; no limit but a stop is lower
SLOWING = 0.6  # share of its speed that a vehicle keeps, each time that it is found to stray further
FURTHER = 0.25  # of `tracking_error`
CALM, RECOVERY = 20.0, 0.03  # s within the bound until the limit rises, by this share of the top speed a second
FROZEN = 0.01  # share of `tracking_error` within which a pose counts as unchanged
TRUSTED_AGAIN = 0.8  # share of `tracking_error` that the localiser's uncertainty has to fall under
DELAY_SHARE, DELAY_RESOLUTION = 1.25, 0.08  # by which factor and s a learnt delay must exceed its bound to count
FIRM = 0.25  # share of `max_braking` from which a braking is checked
SPEED_TOLERANCE, NOISE_LEVELS = 0.2, 4.0  # m/s, and standard deviations of the speed's noise
SPARE = 0.5  # share of `tracking_error` that a longer stop may use up
HARD_WINDOW = 0.4  # s over which braking is measured for being too hard
PERSISTENCE = 4  # periods
STALLED = 3.0  # s beyond `actuator_delay`


class BoundsCheck:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.stray_bound = vehicle, vehicle.tracking_error
        self._limits: dict[str, tuple[float, str]] = {}  # by what was checked: a speed and its reason
        self._worst_stray, self._strayed_at, self._checked_at = 0.0, -math.inf, -math.inf
        self._seen: dict[str, int] = {}  # for how many periods on end
        self._place, self._unseen = complex(math.inf), 0.0  # where the pose last changed, and the way driven since
        self._braking: deque[tuple[float, float]] = deque()  # when each loss of speed is due, and its size
        self._due = self._first_speed = 0.0
        self._speeds: deque[tuple[float, float]] = deque()
        self._noise, self._urged_since = NoiseLevel(), math.inf

    def applied_to(self, limit: SpeedLimit) -> SpeedLimit:
        if not self._limits:
            return limit
        return limit._replace(speed=min(limit.speed, *(speed for speed, _ in self._limits.values())))

    @property
    def stops(self) -> bool:
        return any(speed == 0 for speed, _ in self._limits.values())

    @property
    def problem(self) -> str:
        if not self._limits:
            return ""
        limits, unit = sorted(self._limits.values()), self._vehicle.unit
        speed, reasons = limits[0][0], "; ".join(reason for _, reason in limits)
        if speed >= self._vehicle.top_speed:
            return reasons
        return f"{reasons}, so it " + (f"keeps under {speed * unit:.2g} m/s" if speed else "stops")

    def hold(self, reason: str, speed: float) -> None:
        """For a cause that the caller knows of. A stop that has begun is finished."""
        if reason:
            self._limits["hold"] = 0.0, reason
        elif speed < STANDSTILL and "hold" in self._limits:
            del self._limits["hold"]
            self._speeds.clear()

    def check_localiser(self, now: float, state: State, uncertainty: float) -> None:
        place, elapsed, self._checked_at = complex(state.x, state.y), min(now - self._checked_at, PERIOD), now
        place += cmath.rect(self._vehicle.radius * self._vehicle.is_differential, state.yaw)
        if abs(place - self._place) > FROZEN * self._vehicle.tracking_error:
            self._place, self._unseen = place, 0.0
        elif abs(state.speed) > STANDSTILL:
            self._unseen += abs(state.speed) * elapsed
        if self._persists("frozen", self._unseen > 0) and self._unseen > self._vehicle.tracking_error:
            self._limits["localiser"] = 0.0, "the pose has stood still for more than `tracking_error` of driving"
            return
        bound = self._vehicle.tracking_error * (TRUSTED_AGAIN if "localiser" in self._limits else 1)
        if uncertainty <= bound:
            self._limits.pop("localiser", None)
            return
        size = f"{uncertainty * self._vehicle.unit:.2f} m"
        self._limits["localiser"] = 0.0, f"the localiser's covariance allows {size}, too much for `tracking_error`"

    def check_tracking(self, now: float, stray: float, uncertainty: float, speed: float) -> None:
        if "localiser" in self._limits:
            uncertainty = 0.0  # it is stopping for that anyway, and need not crawl afterwards
        stray += uncertainty
        limit, reason = self._limits.get("tracking", (math.inf, ""))
        if stray > self.stray_bound:
            if stray > self._worst_stray + FURTHER * self.stray_bound:
                self._worst_stray, limit = stray, max(SLOWING * min(limit, speed), CRAWL)
                way = f"{stray * self._vehicle.unit:.2f} m off its path{' with its covariance' * bool(uncertainty)}"
                reason = f"the body strayed {way}, more than `tracking_error`"
            self._limits["tracking"], self._strayed_at = (limit, reason), now
        elif reason and now > self._strayed_at + CALM:
            self._worst_stray = 0.0
            self._limits["tracking"] = limit + RECOVERY * self._vehicle.top_speed * PERIOD, reason
            if limit > self._vehicle.top_speed:
                del self._limits["tracking"]

    def check_steering(self, delay: float, curve_speed: float) -> None:
        """`curve_speed` is what the path allows here for the declared delay. Straying grows with its cube."""
        bound = self._vehicle.actuator_delay
        most = (bound + DELAY_RESOLUTION) * (1 if "steering" in self._limits else DELAY_SHARE)
        if not self._persists("steering", delay > most):
            self._limits.pop("steering", None)
            return
        limit = max(curve_speed * ((bound + DELAY_RESOLUTION) / delay) ** (1 / 3), CRAWL)
        self._limits["steering"] = limit, f"the steering answers {delay:.1f} s late, more than `actuator_delay`"

    def check_braking(self, now: float, speed: float) -> None:
        """Against the commands that `commanded` was told of."""
        vehicle, tolerance = self._vehicle, SPEED_TOLERANCE + NOISE_LEVELS * self._noise.deviation
        self._noise.add(speed - self._speeds[-1][1] if self._speeds else 0.0)
        while self._braking and self._braking[0][0] <= now + 1e-9:
            self._due += self._braking.popleft()[1]
        allowed = self._with_tail(self._first_speed - self._due) if self._due else math.inf
        if self._persists("weak", speed > allowed + tolerance):
            share = max(self._first_speed - speed, 0.0) / self._due
            self._note_braking(share, "weaker or later than `braking_error` and `actuator_delay` allow")
        self._speeds.append((now, speed))
        while self._speeds[0][0] < now - HARD_WINDOW - 1e-9:
            self._speeds.popleft()
        then, earlier = self._speeds[0]
        most = vehicle.hardest_braking * max(now - then, HARD_WINDOW)
        if self._persists("hard", earlier - speed > most + tolerance and "hold" not in self._limits):
            self._note_braking(most / (earlier - speed), "harder than `max_braking` and `braking_error` allow")

    def commanded(self, situation: Situation, acceleration: float, in_flight: float) -> None:
        """`in_flight` is the speed that earlier commands may still add."""
        vehicle, now, speed = self._vehicle, situation.now, situation.state.speed
        # Without a drive, the commands do not reach the brakes.
        if acceleration > -FIRM * vehicle.max_braking or speed < STANDSTILL or "hold" in self._limits:
            self._braking.clear()
            self._due = 0.0
        else:
            if not (self._braking or self._due):
                self._first_speed = speed + in_flight
            loss = -acceleration * vehicle.assured_braking / vehicle.max_braking * min(situation.elapsed, PERIOD)
            self._braking.append((now + situation.age + vehicle.actuator_delay + PERIOD, loss))
        self._check_moving_off(now, acceleration > FIRM * vehicle.max_acceleration and speed < STANDSTILL)

    def _persists(self, what: str, seen: bool) -> bool:
        """One wild measurement breaks no bound."""
        self._seen[what] = count = self._seen.get(what, 0) + 1 if seen else 0
        return count >= PERSISTENCE

    def _with_tail(self, speed: float) -> float:
        """A speed that lags behind its set-point dies away, where one that is only late would reach zero."""
        knee = self._vehicle.assured_braking * self._vehicle.actuator_delay
        return speed if speed > knee else knee and knee * math.exp(speed / knee - 1)

    def _check_moving_off(self, now: float, urged: bool) -> None:
        self._urged_since = min(self._urged_since, now) if urged else math.inf
        if now - self._urged_since > STALLED + self._vehicle.actuator_delay:
            self._limits["base"] = math.inf, "the base does not move off when told to"
        else:
            self._limits.pop("base", None)

    def _note_braking(self, share: float, how: str) -> None:
        """The speed at which the stop is off by little enough. It stays, since a crawl cannot test the brakes."""
        vehicle = self._vehicle
        limit = math.sqrt(2 * vehicle.assured_braking * SPARE * vehicle.tracking_error * share / max(1 - share, 1e-3))
        limit = min(max(limit, CRAWL), self._limits.get("braking", (math.inf,))[0])
        self._limits["braking"] = limit, f"braking was {how}"
