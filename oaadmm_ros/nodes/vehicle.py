"""One vehicle's node: odometry, objects and a route in; a drive command, negotiation and status out."""

import gc
import secrets
import time
from dataclasses import asdict, replace
from pathlib import Path
from threading import Event

import numpy as np
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as RouteMessage

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, Objects, Output, Status
from oaadmm_ros.agent.regions import regions_within
from oaadmm_ros.errors import InputError
from oaadmm_ros.files.routes import read_route
from oaadmm_ros.files.vehicle_file import NodeSettings
from oaadmm_ros.methods import make_agent
from oaadmm_ros.names import checked_id
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.airwaves import Airwaves
from oaadmm_ros.nodes.outlets import Outlets
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy, run_node, spin
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.player import Player, Turn
from oaadmm_ros.sim.radio import Network, Radio
from oaadmm_ros.sim.scenario_file import load_scenario
from oaadmm_ros.timing import PERIOD

DISCOVERY_TIME = 1.0  # s after starting in which DDS may not have found the neighbours yet
QUIET = 2.0  # s without odometry after which that is reported
OBJECTS_STALE = 1.0  # s


class VehicleNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("vehicle", NodeSettings, Parameters)
        self._settings: NodeSettings = self.settings(NodeSettings)
        self._name, lockstep = checked_id(self._settings.vehicle_id, "vehicle_id"), self._settings.lockstep
        route, defaults, radio = self._from_files()
        self._vehicle: Parameters = self.settings(Parameters, **defaults)
        self._player = Player(make_agent(self._name, self._vehicle, secrets.randbits(62)), radio)
        self._airwaves = Airwaves(self, self._settings.frame_id, lockstep)
        self._outlets = Outlets(self, self._name, self._vehicle, self._settings)
        self._route: Route | None = None
        self._route_problem, self._departed = "", False
        if route:
            self._set_route(route)
            x, y = route.points[0].tolist()
            self._airwaves.tune(x, y)
            self._airwaves.connect(regions_within(x, y, self._vehicle.range))
        # Twice, to hear both a planner that publishes once and keeps it, and one that does not.
        for qos in (latched(), 10):
            self.create_subscription(RouteMessage, "route", self._on_route, qos)

        self._objects_inbox = Inbox(self, msg.PerceivedObjects, "objects", latched() if lockstep else lossy())
        self._objects, self._objects_stamp = NO_OBJECTS, 0.0
        self._started = self._played_at = time.monotonic()
        self._stamp, self._due, self._rounds_left = 0.0, -np.inf, 0
        self._held: dict[tuple[int, int], Negotiation] = {}
        self.stop = Event()
        if lockstep:
            self._odometry = Inbox(self, Odometry, "odom", latched())
        else:
            self.create_subscription(Odometry, "odom", self._on_odometry, lossy())
        self.create_subscription(msg.Tick, "tick", self._on_lockstep_tick if lockstep else self._on_tick, latched())
        self._between = self.create_timer(PERIOD / self._vehicle.iterations, self._between_steps)
        self._between.cancel()
        self.create_timer(QUIET / 8, self._watch)
        if not self._settings.scenario:
            self.get_logger().info(f"{self._name}: waiting for odometry on {self.resolve_topic_name('odom')}")

    def _from_files(self) -> tuple[Route | None, dict, Radio]:
        settings = self._settings
        route = read_route(settings.route, Path(), None, "parameter route") if settings.route else None
        if not settings.scenario:
            return route, {}, Radio(Network(), 0, self._name)
        scenario = load_scenario(settings.scenario)
        own = next((participant for participant in scenario.cooperative if participant.id == self._name), None)
        if own is None:
            raise InputError(f"{settings.scenario}: no cooperative vehicle has the id {self._name!r}")
        return route or own.route, asdict(own.parameters), Radio(scenario.network, scenario.seed, self._name)

    def _set_route(self, route: Route) -> None:
        if not (self._departed or (self._route and np.array_equal(route.points, self._route.points))):
            self._player.agent.set_route(route)
            self._route = route

    def _on_route(self, message: RouteMessage) -> None:
        try:
            if message.header.frame_id not in ("", self._settings.frame_id):
                raise InputError(f"it is in the frame {message.header.frame_id!r}, not {self._settings.frame_id!r}")
            self._set_route(Route([(pose.pose.position.x, pose.pose.position.y) for pose in message.poses]))
            self._route_problem = ""
        except InputError as error:
            self._route_problem = f"refused a new route: {error}"

    def _on_odometry(self, message: Odometry) -> None:
        """Plans at 20 Hz by the stamps, however fast odometry comes and however slowly its clock runs."""
        stamp = codec.seconds(message.header.stamp)
        early = self._stamp <= stamp < self._due - PERIOD / 4
        if early or self._departed or time.monotonic() - self._started < DISCOVERY_TIME:
            return
        self._due = self._due + PERIOD if abs(stamp - self._due) < PERIOD else stamp + PERIOD
        self._rounds_left = self._vehicle.iterations - 1
        if self._rounds_left:
            self._between.reset()
        self._play(self._sensed(message)._replace(sent=self._airwaves.receive(self._player.incarnation)))

    def _on_tick(self, message: msg.Tick) -> None:
        if message.departed:
            self._departed = True
            self._between.reset()

    def _between_steps(self) -> None:
        if not (self._departed or self._rounds_left):
            self._between.cancel()
            return
        self._rounds_left = max(self._rounds_left - 1, 0)
        stamp = self._stamp + self._departed * (time.monotonic() - self._played_at)
        self._play(Turn(stamp, self._airwaves.receive(self._player.incarnation), round=1, departed=self._departed))

    def _on_lockstep_tick(self, tick: msg.Tick) -> None:
        """Waits for exactly what the in-process loop would hand the agent."""
        stamp, wanted = codec.seconds(tick.header.stamp), list(zip(tick.senders, tick.sequences, strict=True))
        turn, self._departed = Turn(stamp, (), round=tick.round, departed=tick.departed), tick.departed
        senses, odometry = tick.round == 0 and not tick.departed, None
        while not self.stop.is_set():
            if senses:
                odometry = self._odometry.newest() or odometry
                if odometry and codec.seconds(odometry.header.stamp) == stamp:
                    turn = self._sensed(odometry)
                    senses = self._objects_stamp != stamp
            self._held |= {(m.incarnation, m.sequence): m for m in self._airwaves.receive(self._player.incarnation)}
            if not senses and all(key in self._held for key in wanted):
                sent = [self._held[key] for key in wanted]
                self._held = {key: m for key, m in self._held.items() if m.stamp >= stamp - PERIOD * 1.5}
                self._play(turn._replace(sent=sent))
                return
            time.sleep(0.0003)

    def _sensed(self, odometry: Odometry) -> Turn:
        stamp = codec.seconds(odometry.header.stamp)
        state = codec.state_from_ros(odometry, self._settings.odometry_offset)
        if odometry.header.frame_id not in ("", self._settings.frame_id):
            self._airwaves.problem = (
                f"odometry is in the frame {odometry.header.frame_id!r}, not {self._settings.frame_id!r}"
            )
            state = state._replace(x=np.nan)
        elif abs(state.x) + abs(state.y) < 1e9:
            self._airwaves.tune(state.x, state.y)
        return Turn(stamp, (), state, self._objects_at(stamp))

    def _objects_at(self, stamp: float) -> Objects:
        """The newest objects, moved on to the odometry's time. Stale ones stay where they were last expected."""
        if message := self._objects_inbox.newest():
            try:
                self._objects, self._objects_stamp = (
                    codec.objects_from_ros(message),
                    codec.seconds(message.header.stamp),
                )
            except ValueError as error:
                self._airwaves.problem = f"ignored perceived objects: {error}"
        age, boxes = stamp - self._objects_stamp, self._objects.boxes.copy()
        boxes[:, :2] += min(max(age, -OBJECTS_STALE), OBJECTS_STALE) * boxes[:, 3:5]
        if len(boxes) and age > OBJECTS_STALE:
            boxes[:, 3:5], self._airwaves.problem = 0, f"the perceived objects are {age:.0f} s old"
        return Objects(self._objects.ids, boxes)

    def _play(self, turn: Turn) -> None:
        self._stamp, self._played_at = turn.stamp, time.monotonic()
        output = self._player.play(turn)
        if output.command:
            self._outlets.drive(output.command)
        if output.message:
            self._airwaves.send(output.message)
        detail, self._airwaves.problem = self._airwaves.problem or output.status.detail or self._route_problem, ""
        self._outlets.report(
            output._replace(status=replace(output.status, detail=detail, bytes_received=self._airwaves.bytes_received)),
            turn,
        )

    def _watch(self) -> None:
        now = time.monotonic()
        waiting = self._due == -np.inf if not self._settings.lockstep else self._played_at == self._started
        quiet = now - self._played_at > QUIET and not self._settings.lockstep
        if now - self._started > DISCOVERY_TIME * (not self._settings.lockstep) and (waiting or quiet):
            status = (
                Status("listening", "")
                if waiting
                else Status("fault", "odometry has stopped; the drive brakes by itself")
            )
            self._outlets.report(Output(None, None, status), None)


def _work(node: VehicleNode, stop: Event) -> int:
    node.stop = stop
    # What exists now lives for ever; setting it aside keeps each later collection far shorter than a period.
    gc.collect()
    gc.freeze()
    return spin(node, stop)


def main() -> int:
    return run_node(VehicleNode, _work)
