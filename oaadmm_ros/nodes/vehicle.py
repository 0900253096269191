"""One vehicle's node: odometry, objects, a map and a route or goal in; a drive command, negotiation and status out."""

import gc
import secrets
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
from nav_msgs.msg import Path as RouteMessage
from rclpy.executors import SingleThreadedExecutor

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.comms.regions import regions_within
from oaadmm_ros.agent.live_parameters import CHANGEABLE
from oaadmm_ros.agent.messages import Negotiation, Output
from oaadmm_ros.config.names import checked_id
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.routes import read_route
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import Frames, NoTransform
from oaadmm_ros.nodes.graph import why_silent, wrong_publisher
from oaadmm_ros.nodes.inputs import NOWHERE, Inputs
from oaadmm_ros.nodes.membership import Membership
from oaadmm_ros.nodes.nav2_actions import Nav2Actions, nav2_is_installed
from oaadmm_ros.nodes.navigation import Navigation
from oaadmm_ros.nodes.publishers import Publishers
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched
from oaadmm_ros.nodes.triggers import NAP, OdometryTrigger, TickTrigger
from oaadmm_ros.nodes.v2v import LOOK_AGAIN, V2V
from oaadmm_ros.road.route import Point, Route
from oaadmm_ros.runtime.methods import make_agent
from oaadmm_ros.runtime.runner import AgentRunner, StepInput

ACTION_EVENTS = 4  # that are served in a row; a goal takes several


@dataclass
class Setup:
    """What a simulated vehicle gets from its scenario. A real one has none of it."""

    place: Point | None = None  # where it will appear
    parameters: dict[str, Any] = field(default_factory=dict)
    runner: Callable[[Callable[[], Agent]], AgentRunner] = AgentRunner


class VehicleNode(SettingsNode):
    def __init__(self, set_up: Callable[[NodeSettings, str], Setup]) -> None:
        super().__init__("vehicle", NodeSettings, Parameters)
        settings: NodeSettings = self.settings(NodeSettings)
        self._settings, self._name, lockstep = (
            settings,
            checked_id(settings.vehicle_id, "vehicle_id"),
            settings.lockstep,
        )
        setup = set_up(settings, self._name)
        route, place = None, setup.place
        self._vehicle: Parameters = self.settings(Parameters, CHANGEABLE, **setup.parameters)
        if settings.route:
            route = read_route(settings.route, Path(), None, "parameter route", self._vehicle.keep_speed_limits)
        self._runner = setup.runner(lambda: make_agent(self._name, self._vehicle, secrets.randbits(62)))
        self._v2v, self._planning_time = V2V(self, settings), 0.0
        self._outputs = Publishers(
            self, self._name, self._vehicle, settings, self._v2v.key.refused if self._v2v.key else {}
        )
        self._frames, self._route_problem = Frames(self, settings.frame_id), ""
        self._new_route: RouteMessage | None = None
        self._miswired, self._next_look = "", time.monotonic() + LOOK_AGAIN
        if route:
            self._set_route(route)
        if place := route.place(0) if route else place:
            x, y = place[:2]
            self._v2v.tune(x, y)
            self._v2v.connect(regions_within(x, y, self._vehicle.range))
        # Twice, to hear both a planner that publishes once and keeps it, and one that does not.
        self._routes = [Inbox(self, RouteMessage, "route", qos) for qos in (latched(), 1)]
        self._navigation, self._stamp = Navigation(self, settings, self._vehicle, self._frames, self._runner), 0.0
        serves = nav2_is_installed() and not settings.scenario
        self._actions = Nav2Actions(self, self._navigation, self._vehicle, settings.frame_id) if serves else None
        self._inputs = Inputs(self, settings, self._vehicle, self._frames, self._v2v.tune)
        inputs = self._inputs, Inbox(self, msg.Tick, "tick", latched()), self._receive
        self._trigger = TickTrigger(*inputs) if lockstep else OdometryTrigger(*inputs, self._vehicle.iterations)
        self._membership = (
            Membership(self, self._runner, self._trigger) if isinstance(self._trigger, OdometryTrigger) else None
        )
        self.on_change(CHANGEABLE, self._wish)
        if not self._settings.scenario:
            self.get_logger().info(
                f"{self._name}: waiting for odometry on {self.resolve_topic_name(settings.odometry_topic)}"
            )

    def _set_route(self, route: Route) -> bool:
        """Returns whether it is a new one."""
        before = self._runner.route
        if before and all(np.array_equal(getattr(route, a), getattr(before, a)) for a in ("points", "heights")):
            return False
        self._runner.set_route(route)
        return True

    def _take_route(self, message: RouteMessage) -> None:
        """One that comes before its transform waits for it."""
        self._new_route, self._route_problem = None, ""
        points = codec.route_points(message)
        try:
            if self._set_route(Route(self._frames.at(message.header.frame_id, None).points(points))):
                self._navigation.give_up()
        except NoTransform as error:
            self._new_route, self._route_problem = message, f"a new route waits: it is {error}"
        except InputError as error:
            self._route_problem = f"refused a new route: {error}"

    def _wish(self, values: dict[str, Any]) -> None:
        asked = replace(self._vehicle, **values)
        if self._runner.agent:
            self._runner.agent.live_parameters.ask(asked)
        self._vehicle = asked

    def _receive(self) -> list[Negotiation]:
        return self._v2v.receive(self._runner.incarnation)

    def _play(self, step: StepInput) -> None:
        started = time.thread_time()
        output = self._runner.play(step)
        self._planning_time, self._stamp = self._planning_time + time.thread_time() - started, step.stamp
        if output.command and step.state:
            self._outputs.drive(output.command, step.state.speed)
        if output.message:
            self._v2v.send(output.message)
        # Of odometry that was refused, the agent can only say that it has none.
        planned = "" if step.state is NOWHERE else output.status.detail
        passing = self._inputs.problem or self._v2v.problem
        problems = (
            passing,
            planned,
            self._route_problem,
            self._navigation.problem,
            self._miswired,
            self._v2v.warning,
        )
        self._inputs.problem = self._v2v.problem = ""
        self._report(output, step, "; ".join(filter(None, problems)))

    def _report(self, output: Output, step: StepInput | None, detail: str) -> None:
        """Each status has the running totals, since a reader may take the difference of any two."""
        status = copy(output.status)
        status.detail, status.bytes_received = detail, self._v2v.bytes_received
        status.cpu_ms, status.step_cpu_ms = 1e3 * time.process_time(), 1e3 * self._planning_time
        self._outputs.report(output._replace(status=status), step)

    def _check_wiring(self) -> None:
        """Of the optional inputs, whose silence alone says nothing."""
        if time.monotonic() < self._next_look or self._settings.scenario:
            return
        self._next_look, objects = time.monotonic() + LOOK_AGAIN, self._inputs.perception.subscription
        blind = wrong_publisher(self, objects)
        if self._vehicle.perception_range and not self.count_publishers(objects.topic_name):
            blind = f"it sees nothing, although `perception_range` is set: {why_silent(self, objects)}"
        self._miswired = "; ".join(filter(None, (wrong_publisher(self, self._routes[0].subscription), blind)))

    def work(self, stop: Event) -> int:
        """An executor would cost more than the planning step each time it woke, so it only serves the services."""
        executor, chores_due = SingleThreadedExecutor(), 0.0
        executor.add_node(self)
        # What exists now lives for ever; setting it aside keeps each later collection far shorter than a period.
        gc.collect()
        gc.freeze()
        while not stop.is_set():
            step = self._trigger.next_input(stop)
            for routes in self._routes:
                self._new_route = routes.newest() or self._new_route
            if self._new_route:
                self._take_route(self._new_route)
            self._navigation.update(step.state if step else None)
            if step:
                self._play(step)
            if self._membership:
                self._membership.update(step)
            if time.monotonic() >= chores_due:
                chores_due = time.monotonic() + NAP
                if self._actions:
                    self._actions.update(self._stamp)
                for _ in range(ACTION_EVENTS if self._actions else 1):
                    executor.spin_once(0)
                self._v2v.look_around()
                self._check_wiring()
                if status := self._trigger.idle_status():
                    self._report(Output(None, None, status), None, status.detail)
        return 0
