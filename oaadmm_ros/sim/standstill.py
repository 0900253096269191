"""Whether a run has come to a standstill that nothing will end, and who is blocked by whom."""

import re
from collections.abc import Mapping
from typing import Any

from oaadmm_ros.agent.messages import State, Status
from oaadmm_ros.agent.planning.destination import REFUSED
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.sim.events import POWER_OFF
from oaadmm_ros.sim.scenario import Scenario

PATIENCE = 15.0  # s; no planner takes as long to try all that it can
MOVING, TURNING = 0.005, 0.05  # m/s, and rad/s on the spot
_OBJECT = re.compile(r"^object (\d+)")


class Standstill:
    def __init__(self, scenario: Scenario) -> None:
        self._names = [participant.id for participant in scenario.participants]
        self._time = self._changed_at = 0.0
        self._ids_switch = bool(scenario.perception.id_switches)
        self._moving = MOVING * min(participant.parameters.scale for participant in scenario.participants)
        # The others wait for a dead vehicle before they drive round it.
        dies = any(event.action == POWER_OFF for p in scenario.participants for event in p.events)
        self._patience = PATIENCE + dies * max((p.parameters.dead_after for p in scenario.cooperative), default=0.0)
        self._states: Mapping[str, State] = {}
        self._blocked: dict[str, tuple[float, Status]] = {}  # since when, and its newest word

    @property
    def reached(self) -> bool:
        return self._time - self._changed_at >= self._patience

    def observe(self, time: float, states: Mapping[str, State]) -> None:
        turn, self._time, before, self._states = TURNING * (time - self._time), time, self._states, states
        if states.keys() != before.keys() or any(
            abs(state.speed) > self._moving or abs(wrap(state.yaw - before[name].yaw)) > turn
            for name, state in states.items()
        ):
            self.expect_change()

    def expect_change(self) -> None:
        """Something is still to happen."""
        self._changed_at = self._time

    def count(self, name: str, status: Status) -> None:
        if status.mode == "blocked" or status.detail.startswith(REFUSED):
            self._blocked[name] = self._blocked.get(name, (self._time,))[0], status
        else:
            self._blocked.pop(name, None)
        if status.mode == "listening":
            self.expect_change()

    def summary(self, objects_are_numbered: bool) -> dict[str, Any]:
        """`objects_are_numbered`: perceived objects have their places in the scenario as ids."""

        def named(text: str, form: str) -> str:
            found = _OBJECT.match(text) if objects_are_numbered and text not in self._names else None
            known = found and (int(found[1]) < len(self._names) or self._ids_switch)
            name = self._names[int(found[1]) % len(self._names)] if found else ""
            return form.format(name) + text[found.end() :] if found and known else text

        blocked = {
            name: {
                "by": named(status.blocked_by, "{}") or None,
                "why": named(status.detail, "{!r}"),
                "since": since,
                "at": [round(state.x, 2) + 0.0, round(state.y, 2) + 0.0],
            }
            for name, (since, status) in self._blocked.items()
            if (state := self._states.get(name))
        }
        return {"standstill": self._changed_at if self.reached else None, "blocked": blocked}


def chains(blocked: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """Who waits for whom. Each ends at what waits for nobody, or at a name that has come up before."""
    awaited, found, seen = {entry["by"] for entry in blocked.values()}, [], set()
    for name in sorted(blocked, key=lambda name: name in awaited):
        chain = [name]
        while chain[-1] in blocked and chain[-1] not in seen:
            seen.add(chain[-1])
            chain += filter(None, [blocked[chain[-1]]["by"]])
        found += [chain] * (len(chain) > 1)
    return found
