"""Stands between carla-ros-bridge and the vehicle nodes, where the simulator node otherwise is."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
from carla_msgs.msg import CarlaWorldInfo
from derived_object_msgs.msg import ObjectArray

from oaadmm_ros.agent.messages import NO_OBJECTS, ObjectRow, Objects, State
from oaadmm_ros.carla.ego import Ego
from oaadmm_ros.carla.spawning import roles
from oaadmm_ros.config.settings import setting
from oaadmm_ros.config.timing import PERIOD, STANDSTILL
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.native.layouts import Box
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, run_node
from oaadmm_ros.nodes.vehicle_link import VehicleLink
from oaadmm_ros.report.recorder import Recorder
from oaadmm_ros.report.session import Interrupted, describe, exit_status, record_run
from oaadmm_ros.road.maps.formats import map_from_text
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.lanes import lanes_near
from oaadmm_ros.sim.loop import Frame
from oaadmm_ros.sim.metrics import Metrics
from oaadmm_ros.sim.scenario_file import load_scenario

SETTLING = 1.0  # s of simulated time for spawned cars to land
STRAGGLERS = 0.2  # s on the wall for the rest of a tick's odometry
PLANNING = 0.6  # s on the wall for the vehicle nodes; the bridge waits for 1 s
PARTING = 10.0  # s on the wall for the bridge to confirm the last controls


@dataclass(frozen=True)
class AdapterSettings:
    scenario: str = setting("", "The scenario file")
    out: str = setting("out/carla", "The folder for the outputs")
    steering_gain: float = setting(1.0, "First guess of the true wheel angle over the nominal one", "", 0.1, 3)
    patience: float = setting(120.0, "How long to wait for the bridge", "s", 1, 3600)


class CarlaAdapter(SettingsNode):
    def __init__(self) -> None:
        super().__init__("carla_adapter", AdapterSettings)
        self.options: AdapterSettings = self.settings(AdapterSettings)
        self.scenario = load_scenario(self.options.scenario)
        names = roles(self.scenario)
        self._egos = {p.id: Ego(self, p, names[p.id], self.options.steering_gain) for p in self.scenario.cooperative}
        self._links = {name: VehicleLink(self, name, lockstep=False) for name in self._egos}
        parked = [Body(p) for p in self.scenario.participants if not p.cooperative]
        self._parked_heights = {body.participant.id: body.height for body in parked}
        self._has_heights = self.scenario.has_heights
        self._parked = {body.participant.id: State(body.x, body.y, body.yaw, 0.0) for body in parked}
        self._objects_inbox = Inbox(self, ObjectArray, "/carla/objects", 10)
        self._world_info = Inbox(self, CarlaWorldInfo, "/carla/world_info", latched())
        self._removed: set[str] = set()
        self._metrics = Metrics(self.scenario)
        self._arrivals: dict[str, float] = {}
        self._objects, self._objects_stamp = NO_OBJECTS, 0.0
        self._epoch, self._now, self._planned_at = 0.0, 0.0, -PERIOD
        self.stop = Event()

    def connect(self) -> None:
        """Holds every car on its brakes until the bridge, the map and the vehicle nodes are all there."""
        deadline, world, complete_at = time.monotonic() + self.options.patience, None, np.inf
        while (stamp := max(ego.stamp or 0.0 for ego in self._egos.values())) < complete_at + SETTLING:
            for ego in self._egos.values():
                ego.poll()
                ego.answer(0.0)
            if world is None and (world := self._world_info.newest()):
                self._use_map(world)
            self._poll_objects()
            missing = [ego.missing for ego in self._egos.values()] + ["/carla/world_info is silent"] * (world is None)
            missing += [f"the node of {name!r} is not up" for name, link in self._links.items() if not link.ready]
            if not any(missing):
                complete_at = min(complete_at, stamp)
            if time.monotonic() > deadline:
                raise InputError(next(filter(None, missing), "the bridge does not tick"))
            if self.stop.wait(0.002):
                raise Interrupted
        self._epoch = stamp
        self._check_sizes()

    @property
    def over(self) -> bool:
        return (
            len(self._arrivals) == sum(not p.parked for p in self.scenario.participants)
            or self._now >= self.scenario.timeout
            or self._metrics.standstill.reached
        )

    def tick(self) -> Frame:
        """Answers the bridge's ticks up to and including the next planning period."""
        while True:
            self._await_tick()
            # Stamps are cut from a float, so they fall a nanosecond short now and then.
            self._now = round(max(ego.stamp or 0.0 for ego in self._egos.values()) - self._epoch, 6)
            self._confirm_removals()
            frame = self._plan() if not 0 <= self._now - self._planned_at < 0.8 * PERIOD else None
            self._remove_arrived()
            for ego in self._egos.values():
                ego.answer(self._now)
            if frame:
                return frame

    def summary(self) -> dict[str, Any]:
        return self._metrics.summary(self._arrivals, self._now, {})

    def hand_back(self) -> None:
        """CARLA keeps a car's last control for ever, so those that stay are left on their brakes."""
        deadline = time.monotonic() + PARTING
        for ego in self._egos.values():
            ego.halt(max(deadline - time.monotonic(), 0.0))

    def _wait(self, done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            if self.stop.wait(0.0005):
                raise Interrupted

    def _await_tick(self) -> None:
        def fresh() -> list[bool]:
            for ego in self._egos.values():
                ego.poll()
            return [ego.unanswered for ego in self._egos.values()]

        self._wait(lambda: any(fresh()), np.inf)
        self._wait(lambda: all(fresh()), STRAGGLERS)

    def _plan(self) -> Frame:
        self._planned_at = now = self._now
        self._poll_objects()
        egos = {name: ego for name, ego in self._egos.items() if name not in self._removed}
        states = {name: ego.body.state for name, ego in egos.items()} | self._parked
        heights = {name: ego.height for name, ego in egos.items()} | self._parked_heights if self._has_heights else {}
        frame = Frame(now, states, len(self._arrivals), self._metrics.observe(now, states, heights), heights=heights)
        driving = {name: ego for name, ego in egos.items() if now >= ego.participant.start_time}
        # CARLA's own traffic may yet move out of the way.
        if len(driving) < len(egos) or np.abs(self._objects.boxes[:, ObjectRow.velocity]).sum() > STANDSTILL:
            self._metrics.standstill.expect_change()
        for name, ego in driving.items():
            self._links[name].sense(now, ego.state, self._seen_by(ego))
        answers: dict[str, Any] = dict.fromkeys(driving)

        def all_answered() -> bool:
            answers.update(
                {name: self._links[name].answer(StepInput(now, ())) for name, answer in answers.items() if not answer}
            )
            return all(answers.values())

        self._wait(all_answered, PLANNING)
        for name, answer in answers.items():
            if command := answer.command if answer else self._links[name].new_command():
                driving[name].drive.accept(command)
            if answer:
                frame.statuses[name] = answer.status
                frame.messages |= {name: answer.message} if answer.message else {}
                self._metrics.count(name, answer.status)
        self._note_collisions()
        return frame

    def _poll_objects(self) -> None:
        """Their twist is in map axes, unlike odometry's, and only the array's stamp is the simulation's."""
        if array := self._objects_inbox.newest():
            away = {ego.actor for ego in self._egos.values() if ego.is_away}
            kept = [o for o in array.objects if len(o.shape.dimensions) >= 2 and o.id not in away]
            poses = [(o.pose.position.x, o.pose.position.y, codec.yaw_of(o.pose.orientation)) for o in kept]
            rows = [
                (*pose, o.twist.linear.x, o.twist.linear.y, *o.shape.dimensions[:2])
                for pose, o in zip(poses, kept, strict=True)
            ]
            heights = np.array([o.pose.position.z for o in kept], float)
            self._objects, self._objects_stamp = (
                Objects([o.id for o in kept], np.reshape(rows, (-1, ObjectRow.size)), heights=heights),
                codec.seconds(array.header.stamp),
            )

    def _seen_by(self, ego: Ego) -> Objects:
        """The cooperating cars are in here too; the agent recognises its neighbours among the objects."""
        objects = self._objects.aged(self._epoch + self._now - self._objects_stamp)
        distances = np.hypot(objects.boxes[:, Box.x] - ego.state.x, objects.boxes[:, Box.y] - ego.state.y)
        return objects.only((distances < self.scenario.sensor_range) & (np.array(objects.ids, int) != ego.actor))

    def _note_collisions(self) -> None:
        names = {ego.actor: name for name, ego in self._egos.items()}
        for name, ego in self._egos.items():
            for event in ego.collisions:
                other = names.get(event.other_actor_id, f"actor {event.other_actor_id}")
                if (other, name) not in self._metrics.contacts:
                    self._metrics.contacts.setdefault((name, other), self._now)

    def _remove_arrived(self) -> None:
        for name, ego in self._egos.items():
            if name not in self._arrivals and ego.body.at_goal and not ego.participant.parked:
                self._arrivals[name] = self._now - min(ego.body.overshoot_time, PERIOD)
                if not ego.participant.parameters.stop_at_goal:
                    ego.put_away(len(self._arrivals))

    def _confirm_removals(self) -> None:
        """Its neighbours hear that a car has left only once its odometry shows that."""
        for name, ego in self._egos.items():
            if ego.is_away and name not in self._removed:
                self._removed.add(name)
                self._links[name].tick(StepInput(self._now, (), departed=True))

    def _use_map(self, world: Any) -> None:
        with located(f"CARLA's map, {world.map_name}"):
            road_map = map_from_text(world.opendrive)
        for participant in self.scenario.cooperative:
            with located(f"the route of {participant.id!r} is not on CARLA's map, {world.map_name}"):
                road_map.on_road(participant.route.place(0), "start")
                road_map.on_road(participant.route.place(-1), "end")
        self.scenario = replace(
            self.scenario, lanes=tuple(lanes_near(road_map.lanes, [p.route for p in self.scenario.participants]))
        )

    def _check_sizes(self) -> None:
        sizes = dict(
            zip(self._objects.ids, self._objects.boxes[:, [ObjectRow.length, ObjectRow.width]].tolist(), strict=True)
        )
        for name, ego in self._egos.items():
            vehicle = ego.participant.parameters
            length, width = sizes.get(ego.actor or 0, (0.0, 0.0))
            if length > vehicle.length + 0.1 or width > vehicle.width + 0.1:
                raise InputError(
                    f"{name!r}: set its length and width to {length:.2f} and {width:.2f}, as CARLA's body has"
                )


def _work(node: CarlaAdapter, stop: Event) -> int:
    node.stop, out = stop, Path(node.options.out)
    try:
        node.connect()
    except Interrupted:
        return 130
    try:
        summary = record_run(node, Recorder(node.scenario, out), stop)
    finally:
        node.hand_back()
    print(describe(summary, out), flush=True)
    return exit_status(summary)


def main() -> int:
    return run_node(CarlaAdapter, _work)
