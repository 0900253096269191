"""When a vehicle node takes a turn: on its odometry, or in lockstep on the simulator's ticks."""

import math
import time
from collections.abc import Callable
from threading import Event

from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.inputs import Inputs
from oaadmm_ros.nodes.support import Inbox, WakeEvent
from oaadmm_ros.runtime.runner import StepInput

DISCOVERY_TIME = 1.0  # s after starting in which DDS may not have found the neighbours yet
QUIET = 2.0  # s without odometry after which that is reported
ADMISSION = 0.3  # s for which a simulator's word holds that the vehicle may appear
NAP = 0.2  # s; the longest wait, after which the node looks after its other duties

Receive = Callable[[], list[Negotiation]]


class OdometryTrigger:
    """Plans at 20 Hz by the stamps, however fast odometry comes and however slowly its clock runs."""

    def __init__(self, inputs: Inputs, ticks: Inbox, receive: Receive, iterations: int) -> None:
        self._inputs, self._ticks, self._receive, self._iterations = inputs, ticks, receive, iterations
        self._wake = WakeEvent(inputs.odometry.inbox, ticks)
        self._started = self._sensed_at = time.monotonic()
        self._stamp, self._due, self.departed = 0.0, -math.inf, False
        self._admitted_at, self._events, self._goal = -math.inf, 0, 0
        self._next_round, self._rounds_left = math.inf, 0

    @property
    def without_odometry(self) -> float:
        """For how many seconds."""
        return time.monotonic() - self._sensed_at if self._due > -math.inf else math.inf

    def depart(self) -> None:
        """From now on, turns come by the wall clock, for saying goodbye."""
        self.departed, self._next_round = True, time.monotonic()

    def rejoin(self) -> None:
        self.departed, self._next_round, self._sensed_at = False, math.inf, time.monotonic()

    def next_input(self, _: Event) -> StepInput | None:
        self._wake.wait(min(self._next_round - time.monotonic(), NAP))
        for tick in self._ticks:
            self._events, self._goal = tick.events, tick.goal
            if tick.admitted:
                self._admitted_at = codec.seconds(tick.header.stamp)
            if tick.departed:
                self.depart()
        now = time.monotonic()
        odometry = self._inputs.odometry.newest()
        if odometry and self._is_due(stamp := codec.seconds(odometry.header.stamp), now):
            self._due = self._due + PERIOD if abs(stamp - self._due) < PERIOD else stamp + PERIOD
            self._stamp, self._sensed_at, self._rounds_left = stamp, now, self._iterations
            step = self._inputs.step(odometry)._replace(admitted=abs(stamp - self._admitted_at) < ADMISSION)
        elif now >= self._next_round:
            step = StepInput(self._stamp + self.departed * (now - self._sensed_at), (), round=1, departed=self.departed)
        else:
            return None
        self._rounds_left -= 1
        self._next_round = now + PERIOD / self._iterations if self.departed or self._rounds_left > 0 else math.inf
        return step._replace(sent=self._receive(), events=self._events, goal=self._goal)

    def idle_status(self) -> Status | None:
        if self._due == -math.inf:
            waited = time.monotonic() - self._started
            reason = f"no odometry: {self._inputs.odometry.why_silent}" if waited > DISCOVERY_TIME + QUIET else ""
            return Status("listening", reason) if waited > DISCOVERY_TIME else None
        if self.without_odometry <= QUIET or self.departed:
            return None
        return Status("fault", f"odometry has stopped: {self._inputs.odometry.why_silent}; the drive brakes by itself")

    def _is_due(self, stamp: float, now: float) -> bool:
        early = self._stamp <= stamp < self._due - PERIOD / 4
        return not (early or self.departed or now - self._started < DISCOVERY_TIME)


class TickTrigger:
    """Waits for exactly what the in-process loop would hand the agent."""

    def __init__(self, inputs: Inputs, ticks: Inbox, receive: Receive) -> None:
        self._inputs, self._ticks, self._receive = inputs, ticks, receive
        self._wake, self._begun = WakeEvent(ticks), False
        self._held: dict[tuple[int, int], Negotiation] = {}

    def next_input(self, stop: Event) -> StepInput | None:
        self._wake.wait(NAP)
        if (tick := self._ticks.newest()) is None:
            return None
        stamp, wanted = codec.seconds(tick.header.stamp), list(zip(tick.senders, tick.sequences, strict=True))
        step, self._begun = StepInput(stamp, (), round=tick.round, departed=tick.departed), True
        blind, odometry = tick.round == 0 and not tick.departed, None
        while not stop.is_set():
            if blind:
                odometry = self._inputs.odometry.newest() or odometry
                if odometry and codec.seconds(odometry.header.stamp) == stamp:
                    step = self._inputs.step(odometry)
                    blind = self._inputs.objects_stamp != stamp
            self._held |= {(m.incarnation, m.sequence): m for m in self._receive()}
            if not blind and all(key in self._held for key in wanted):
                sent = [self._held[key] for key in wanted]
                self._held = {key: m for key, m in self._held.items() if m.stamp >= stamp - PERIOD * 1.5}
                return step._replace(sent=sent, age=0.0, admitted=tick.admitted, events=tick.events, goal=tick.goal)
            time.sleep(0.0003)
        return None

    def idle_status(self) -> Status | None:
        return None if self._begun else Status("listening")
