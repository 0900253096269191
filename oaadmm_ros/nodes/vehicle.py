"""One vehicle's node: odometry, objects and a route in; a drive command, negotiation and status out."""

import gc
import secrets
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from threading import Event

import numpy as np
from nav_msgs.msg import Path as RouteMessage
from rclpy.executors import SingleThreadedExecutor

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Negotiation, Output
from oaadmm_ros.agent.regions import regions_within
from oaadmm_ros.errors import InputError
from oaadmm_ros.files.routes import read_route
from oaadmm_ros.files.vehicle_file import NodeSettings
from oaadmm_ros.methods import make_agent
from oaadmm_ros.names import checked_id
from oaadmm_ros.nodes.airwaves import Airwaves
from oaadmm_ros.nodes.cadence import NAP, OnOdometry, OnTicks
from oaadmm_ros.nodes.membership import Membership
from oaadmm_ros.nodes.outlets import Outlets
from oaadmm_ros.nodes.senses import Senses
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, run_node
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.events import Event as ScenarioEvent
from oaadmm_ros.sim.player import Player, Turn
from oaadmm_ros.sim.radio import Network, Radio
from oaadmm_ros.sim.scenario_file import load_scenario


class VehicleNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("vehicle", NodeSettings, Parameters)
        self._settings: NodeSettings = self.settings(NodeSettings)
        self._name, lockstep = checked_id(self._settings.vehicle_id, "vehicle_id"), self._settings.lockstep
        route, defaults, radio, events = self._from_files()
        self._vehicle: Parameters = self.settings(Parameters, **defaults)
        self._player = Player(lambda: make_agent(self._name, self._vehicle, secrets.randbits(62)), radio, events)
        self._airwaves = Airwaves(self, self._settings.frame_id, lockstep)
        self._outlets = Outlets(self, self._name, self._vehicle, self._settings)
        self._route_problem = ""
        if route:
            self._set_route(route)
            x, y = route.points[0].tolist()
            self._airwaves.tune(x, y)
            self._airwaves.connect(regions_within(x, y, self._vehicle.range))
        # Twice, to hear both a planner that publishes once and keeps it, and one that does not.
        self._routes = [Inbox(self, RouteMessage, "route", qos) for qos in (latched(), 1)]
        self._senses = Senses(self, self._settings, self._airwaves.tune)
        inputs = self._senses, Inbox(self, msg.Tick, "tick", latched()), self._receive
        self._cadence = OnTicks(*inputs) if lockstep else OnOdometry(*inputs, self._vehicle.iterations)
        self._membership = (
            Membership(self, self._player, self._cadence, self._vehicle)
            if isinstance(self._cadence, OnOdometry)
            else None
        )
        if not self._settings.scenario:
            self.get_logger().info(f"{self._name}: waiting for odometry on {self.resolve_topic_name('odom')}")

    def _from_files(self) -> tuple[Route | None, dict, Radio, Sequence[ScenarioEvent]]:
        settings = self._settings
        route = read_route(settings.route, Path(), None, "parameter route") if settings.route else None
        if not settings.scenario:
            return route, {}, Radio(Network(), 0, self._name), ()
        scenario = load_scenario(settings.scenario)
        own = next((participant for participant in scenario.cooperative if participant.id == self._name), None)
        if own is None:
            raise InputError(f"{settings.scenario}: no cooperative vehicle has the id {self._name!r}")
        return route or own.route, asdict(own.parameters), scenario.radio(self._name), own.events

    def _set_route(self, route: Route) -> None:
        if not ((before := self._player.route) and np.array_equal(route.points, before.points)):
            self._player.set_route(route)

    def _on_route(self, message: RouteMessage) -> None:
        try:
            if message.header.frame_id not in ("", self._settings.frame_id):
                raise InputError(f"it is in the frame {message.header.frame_id!r}, not {self._settings.frame_id!r}")
            self._set_route(Route([(pose.pose.position.x, pose.pose.position.y) for pose in message.poses]))
            self._route_problem = ""
        except InputError as error:
            self._route_problem = f"refused a new route: {error}"

    def _receive(self) -> list[Negotiation]:
        return self._airwaves.receive(self._player.incarnation)

    def _play(self, turn: Turn) -> None:
        output = self._player.play(turn)
        if output.command:
            self._outlets.drive(output.command)
        if output.message:
            self._airwaves.send(output.message)
        passing = self._senses.problem or self._airwaves.problem or output.status.detail
        detail = "; ".join(filter(None, (passing, self._route_problem, self._airwaves.other_release)))
        self._senses.problem = self._airwaves.problem = ""
        status = replace(output.status, detail=detail, bytes_received=self._airwaves.bytes_received)
        self._outlets.report(output._replace(status=status), turn)

    def work(self, stop: Event) -> int:
        """An executor would cost more than the planning step each time it woke, so it only serves the services."""
        executor, chores_due = SingleThreadedExecutor(), 0.0
        executor.add_node(self)
        # What exists now lives for ever; setting it aside keeps each later collection far shorter than a period.
        gc.collect()
        gc.freeze()
        while not stop.is_set():
            turn = self._cadence.next_turn(stop)
            for message in filter(None, [routes.newest() for routes in self._routes]):
                self._on_route(message)
            if turn:
                self._play(turn)
            if self._membership:
                self._membership.update(turn)
            if time.monotonic() >= chores_due:
                chores_due = time.monotonic() + NAP
                executor.spin_once(0)
                self._airwaves.look_for_other_releases()
                if status := self._cadence.idle_status():
                    self._outlets.report(Output(None, None, status), None)
        return 0


def main() -> int:
    return run_node(VehicleNode, VehicleNode.work)
