"""For whom a vehicle at rest waits, and whether that can end by itself. Each hands the chain on to those behind."""

import math

from oaadmm_ros.agent.comms.neighbours import Neighbour, Neighbourhood
from oaadmm_ros.agent.messages import MAX_CHAIN, NO_WAIT, UNDECIDED, Wait
from oaadmm_ros.agent.planning.constraints import CREEP, SILENT, YieldConstraint
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL

BLOCKED_AFTER = 2.0  # s; until vehicles have agreed, each waits for the other for a moment


def _lasting_hold(constraint: YieldConstraint, station: float) -> float:
    """Where it keeps a vehicle that stands at this station, for as long as the forecast reaches.

    A leader that stands and holds it right there is not believed: in a cycle, each would plan on the hopes of the next.
    """
    leader, forecast = constraint.progress, constraint.forecast
    hold = constraint.boundary.hold(leader.stop) - constraint.gap
    held_here = leader.speed < STANDSTILL and hold < station + CREEP
    if held_here or forecast is None or forecast.item(-1) <= leader.stop + CREEP:
        return hold
    return constraint.boundary.hold(forecast.item(-1)) - constraint.gap


class Waiting:
    def __init__(self, incarnation: int, neighbourhood: Neighbourhood, vehicle: Parameters) -> None:
        self._incarnation, self._neighbourhood, self._stays = incarnation, neighbourhood, vehicle.cruise_speed == 0
        self.way_out = UNDECIDED  # what this vehicle's way out of a cycle would cost
        self._clear()

    def _clear(self) -> None:
        self.name = self.reason = ""  # of what it waits for, and why for good
        self.neighbour: Neighbour | None = None
        self.in_cycle = self.obstructed = False  # the second: by that very body, and not by what it waits for
        self.blocked_for = 0.0  # s
        self._chain: tuple[int, ...] = ()
        self._ways_out: tuple[float, ...] = ()
        self._since = math.inf

    @property
    def blocked(self) -> bool:
        return self.blocked_for >= BLOCKED_AFTER

    @property
    def wait(self) -> Wait:
        return (
            Wait(self._chain, self._ways_out, self.way_out, bool(self.reason)) if self.name or self.reason else NO_WAIT
        )

    @property
    def held_up_by_it(self) -> Neighbour | None:
        """In a cycle, the one that waits for this vehicle."""
        return self._neighbourhood.members.get(self._chain[-1]) if self.in_cycle else None

    @property
    def has_the_cheapest_way_out(self) -> bool:
        own = self.way_out, self._incarnation
        others = zip(self._ways_out, self._chain, strict=True)
        return UNDECIDED < self.way_out < math.inf and all(own < other for other in others)

    @property
    def another_has_a_way_out(self) -> bool:
        return any(UNDECIDED < cost < math.inf for cost in self._ways_out)

    @property
    def is_hopeless(self) -> bool:
        """None of the others can end it."""
        return min(self._ways_out) == math.inf if self.in_cycle else self.obstructed

    def update(
        self, situation: Situation, plan: Plan, constraints: list[YieldConstraint], paths: PathManager, mission: Mission
    ) -> None:
        since, motion = min(self._since, situation.now), situation.motion
        if self.name or self.reason:
            self._clear()
        if motion.speed >= STANDSTILL or self._stays or not plan.stands:
            return
        holds = [(_lasting_hold(c, motion.station), not c.obstruction, k) for k, c in enumerate(constraints) if c.name]
        at_end = mission.has_arrived(paths) or (paths.is_retreating and paths.is_at_end(motion))
        if own := mission.problem(paths):
            self.reason, self.obstructed = own, True
        elif holds and min(holds)[0] < paths.reference.stop_line and not at_end:
            self._follow(constraints[min(holds)[-1]])
        if self.reason:
            self._since, self.blocked_for = since, situation.now - since

    def _follow(self, constraint: YieldConstraint) -> None:
        self.name = name = constraint.name
        self.neighbour = neighbour = constraint.neighbour or self._neighbourhood.named(name)
        self.reason = constraint.obstruction
        theirs = neighbour.message.wait if neighbour and neighbour.silence < SILENT + neighbour.lapse else NO_WAIT
        if neighbour:
            self.in_cycle = self._incarnation in theirs.chain
            count = theirs.chain.index(self._incarnation) if self.in_cycle else MAX_CHAIN - 1
            self._chain = neighbour.message.incarnation, *theirs.chain[:count]
            self._ways_out = theirs.way_out, *theirs.ways_out[:count]
        self.obstructed = bool(self.reason) and not theirs.blocked
        if self.in_cycle and len(self._chain) == 1:
            self.reason = f"this vehicle and {name!r} block each other"
        elif self.in_cycle:
            self.reason = f"it waits for {name!r}, in a cycle of {len(self._chain) + 1} vehicles"
        elif theirs.blocked:
            self.reason = f"it waits for {name!r}, which is blocked"
