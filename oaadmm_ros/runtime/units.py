"""Between metres, which all messages have, and the unit of length in which an agent plans.

The planner's sampling, margins and look-aheads suit a car. A model car or a very fast one plans in a unit that makes
it an ordinary car. Units are powers of two, so converting is exact, and two vehicles find the very same zones.
"""

from dataclasses import replace

import numpy as np

from oaadmm_ros.agent.messages import Command, Link, Negotiation, ObjectRow, Objects, Output, State, Status, Wait
from oaadmm_ros.agent.schedule import Approach, Tickets
from oaadmm_ros.native.layouts import Copy, Pose, StationCopy

_LENGTHS = (
    "x",
    "y",
    "station",
    "speed",
    "hardest_braking",
    "range",
    "top_speed",
    "stopping_distance",
    "goal",
    "turns_back",
)


def _powers(size: int, *columns: tuple[int | slice, int]) -> np.ndarray:
    powers = np.zeros(size, np.float32)
    for column, power in columns:
        powers[column] = power
    return powers


class Scaling:
    """Multiplies every length by a factor."""

    def __init__(self, factor: float) -> None:
        self.factor = factor
        self._pose = factor ** _powers(Pose.size, (Pose.x, 1), (Pose.y, 1))
        self._object = factor ** (1 - _powers(ObjectRow.size, (ObjectRow.yaw, 1)))
        # Beside the path, rho is a weight without a unit. Along it, lambda is a price in s/m.
        self._copy = factor ** _powers(Copy.size, (Copy.z, 1), (Copy.multiplier, 1))
        columns = (StationCopy.z, 1), (StationCopy.multiplier, -1), (StationCopy.rho, -2)
        self._station_copy = factor ** _powers(StationCopy.size, *columns)

    def state(self, state: State) -> State:
        return State(state.x * self.factor, state.y * self.factor, state.yaw, state.speed * self.factor)

    def objects(self, objects: Objects) -> Objects:
        heights = None if objects.heights is None else objects.heights * self.factor
        return objects._replace(boxes=objects.boxes * self._object, heights=heights)

    def output(self, output: Output) -> Output:
        command, made, status = output
        if message := made and self.message(made):
            message.as_made = self.factor, made
        return Output(command and self._command(command), message, self._status(status))

    def message(self, m: Negotiation, reader: int | None = None) -> Negotiation:
        """With `reader`, what is addressed to other incarnations may be left out."""
        k = self.factor
        if m.as_made and m.as_made[0] * k == 1:
            return m.as_made[1]
        slots = {key: slots for key, slots in m.slots.items() if reader in (None, key)}
        return replace(
            m,
            **{name: getattr(m, name) * k for name in _LENGTHS},
            paths=tuple(path.scaled(k) for path in m.paths),
            plan=m.plan * self._pose,
            forecast=m.forecast * k,
            links={key: self._link(link) for key, link in m.links.items() if reader in (None, key)},
            tickets=Tickets([station * k for station in m.tickets.stations], m.tickets.values),
            approach=m.approach and self._approach(m.approach),
            slots={key: [s._replace(station=s.station * k) for s in given] for key, given in slots.items()},
            wait=self._wait(m.wait),
            turns=tuple(turn._replace(entry=turn.entry * k, exit=turn.exit * k) for turn in m.turns),
        )

    def _link(self, link: Link) -> Link:
        copy = None if link.copy is None else link.copy * self._copy
        stations = None if link.stations is None else link.stations * self._station_copy
        return Link(link.heard_path, link.claims, copy, stations)

    def _approach(self, approach: Approach) -> Approach:
        k = self.factor
        passages = [passage._replace(entry=passage.entry * k, exit=passage.exit * k) for passage in approach.passages]
        return Approach(approach.free_run * k, passages, [h._replace(station=h.station * k) for h in approach.headways])

    def _wait(self, wait: Wait) -> Wait:
        own, *others = (cost * self.factor if cost > 0 else cost for cost in (wait.way_out, *wait.ways_out))
        return wait._replace(way_out=own, ways_out=tuple(others))

    def _command(self, command: Command) -> Command:
        names = "acceleration", "speed", "braking", "steering_spacing"
        if path := command.stop_path:
            command = replace(command, stop_path=path._replace(poses=path.poses * self._pose))
        return replace(command, **{name: getattr(command, name) * self.factor for name in names})

    def _status(self, status: Status) -> Status:
        primal, dual = status.primal_residual * self.factor, status.dual_residual * self.factor
        return replace(status, primal_residual=primal, dual_residual=dual)
