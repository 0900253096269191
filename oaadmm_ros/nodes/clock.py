"""The clock that a vehicle's stamps are measured against: the system's, or a simulator's."""

import math
import time

from rosgraph_msgs.msg import Clock

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.config.timing import OLDEST_ODOMETRY
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.graph import why_silent
from oaadmm_ros.nodes.support import Inbox, SettingsNode, WakeEvent, lossy

STOPPED = 1.0  # s on the wall without a step of /clock
ANOTHER_CLOCK = 86_400.0  # s; no queue is that long


class VehicleClock:
    """The node's own clock would follow /clock only as often as its executor runs."""

    def __init__(self, node: SettingsNode, simulated: bool) -> None:
        self.inbox = Inbox(node, Clock, "/clock", lossy()) if simulated else None
        self._node, self._time, self._stepped_at = node, -math.inf, -math.inf

    def now(self) -> float:
        if self.inbox is None:
            return time.time()
        if (message := self.inbox.newest()) and (now := codec.seconds(message.clock)) != self._time:
            self._time, self._stepped_at = now, time.monotonic()
        return self._time

    @property
    def problem(self) -> str:
        """Empty while it runs."""
        if self.inbox is None or (self.now() > -math.inf and time.monotonic() - self._stepped_at < STOPPED):
            return ""
        if self._time == -math.inf:
            return f"no clock for `use_sim_time`: {why_silent(self._node, self.inbox.subscription)}"
        return f"/clock has stopped at {self._time:.2f} s"

    def age_of_odometry(self, stamp: float, declared: float, shared: bool) -> float:
        """Raises InputError if it is not fit to drive by. `shared`: its stamps have to be from this clock."""
        age, clock = self.now() - stamp, "/clock" if self.inbox else "the system's clock"
        if -OLDEST_ODOMETRY < age < OLDEST_ODOMETRY + declared:
            return max(age, 0.0)
        if problem := self.problem:
            raise InputError(problem)
        if 0 < age < ANOTHER_CLOCK:
            raise InputError(f"odometry is {age:.1f} s old by {clock}")
        if shared:
            place = f"{abs(age):.4g} s {'behind' if age > 0 else 'ahead of'} {clock}"
            raise InputError(f"odometry is stamped {place}; check `use_sim_time`")
        return 0.0


class Metronome:
    """Beats once a control period, by a vehicle's clock."""

    def __init__(self, clock: VehicleClock) -> None:
        self._clock, self._wake = clock, clock.inbox and WakeEvent(clock.inbox)
        self.beat = self._due = -math.inf

    def wait(self) -> float | None:
        """The time of the beat; None if none has come, after at most a period on the wall."""
        if self._wake:
            self._wake.wait(CONTROL_PERIOD)
        else:
            time.sleep(min(max(self._due - self._clock.now(), 0.0), CONTROL_PERIOD))
        now = self._clock.now()
        if now == -math.inf or self.beat <= now < self._due - 1e-4:
            return None
        self.beat, self._due = now, (self._due if abs(now - self._due) < CONTROL_PERIOD else now) + CONTROL_PERIOD
        return now
