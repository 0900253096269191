"""The two ways to play a scenario in Gazebo: with its vehicles' nodes, or bare, for a command of the user's."""

import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from threading import Event
from typing import Any

from rosgraph_msgs.msg import Clock

from oaadmm_ros.agent.messages import Output, State
from oaadmm_ros.errors import MachineError
from oaadmm_ros.gazebo.bridge import CarBridge
from oaadmm_ros.gazebo.files import write_vehicle
from oaadmm_ros.gazebo.judge import Judge
from oaadmm_ros.gazebo.world import GazeboWorld
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.launching.supervisor import node_command, start, stop_all
from oaadmm_ros.nodes.support import SettingsNode
from oaadmm_ros.report.scene import stamp_fields
from oaadmm_ros.report.session import Interrupted
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.events import POWER_OFF, POWER_ON
from oaadmm_ros.sim.loop import CONTROLS_PER_PERIOD, Frame, Loop

PATIENCE = 90.0  # s to wait for a node
REPEAT = 0.2  # s after which what a node may have missed is sent again


class BareRun(Loop):
    """It follows the wall clock, until the command ends or all have arrived."""

    world: GazeboWorld

    def __init__(self, world: GazeboWorld, node: SettingsNode, stop: Event) -> None:
        super().__init__(world.scenario, world)
        self._bridges = {p.id: CarBridge(node, p.id) for p in self.scenario.cooperative}
        self._clock, self._stop, self._judge = node.create_publisher(Clock, "/clock", 10), stop, Judge()
        self._epoch, self._sensing = 0.0, set[str]()
        self._told = {p.id: (False, 0, -1) for p in self.scenario.cooperative}
        self._states: dict[str, State] = {}  # as last recorded
        self.command: subprocess.Popen | None = None

    @property
    def over(self) -> bool:
        return self.world.all_arrived or (self.command is not None and self.command.poll() is not None)

    def tick(self) -> Frame:
        frame = self.open_frame()
        self._states = frame.states
        for name in self.slots:
            self._tell_news(name)
        # A planner keeps to the phase of its first odometry.
        self._sensing = self.world.odometry.keys() & frame.states.keys()
        for name in self._sensing:
            self._bridges[name].send_objects(frame.time, self.world.sense(name)[1])
        for number in range(CONTROLS_PER_PERIOD):
            self._sense()
            self._take_twists()
            if number == 0:
                self._hear_planners(frame)
            self.world.advance()
        return frame

    def summary(self) -> dict[str, Any]:
        return super().summary() | self._judge.summary()

    def close(self) -> None:
        stop_all([self.command] if self.command else [])

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        return {
            name: Output(None, self._bridges[name].message(), status)
            for name in steps
            if (status := self._bridges[name].status())
        }

    def _sense(self) -> None:
        self._clock.publish(codec.fill(Clock(), {"clock": stamp_fields(self.world.time)}))
        for name in self._sensing & self.world.odometry.keys():
            self._bridges[name].send_odometry(self.world.time, self.world.odometry[name])

    def _take_twists(self) -> None:
        self._pace()
        self.world.twists = {name: twist for name, bridge in self._bridges.items() if (twist := bridge.take_twist())}

    def _pace(self) -> None:
        self._epoch = max(self._epoch, time.monotonic() - self.world.time)
        self._stop.wait(self._epoch + self.world.time + 0.01 - time.monotonic())

    def _planning(self) -> set[str]:
        return self._sensing

    def _hear_planners(self, frame: Frame) -> None:
        for name, (_, message, status) in self.play({name: self.input_of(name) for name in self._planning()}).items():
            frame.statuses[name] = status
            self.metrics.count(name, status)
            if message:
                frame.messages[name] = message
                self._judge.hear(name, message)
        for name in self._sensing:
            self._judge.check(frame.time, self.world.bodies[name], name in self._planning())

    def _tell_news(self, name: str) -> None:
        step, (departed, events, goal) = self.input_of(name), self._told[name]
        self._told[name], bridge = (step.departed, step.events, step.goal), self._bridges[name]
        participant = next(p for p in self.scenario.cooperative if p.id == name)
        if step.departed and not departed:
            bridge.tick(step)
        if step.goal > goal and (new := participant.goal(step.goal)):
            bridge.goal = new.pose
            if new.route and step.goal and not new.pose:
                bridge.send_route(new.route)
        for event in participant.events[events : step.events]:
            if event.route:
                bridge.send_route(event.route)
            self._undergo(name, event.action)
        bridge.send_goal()

    def _undergo(self, name: str, action: str) -> None:
        """Only a fleet has planners to switch off and on."""


class FleetRun(BareRun):
    """Gazebo waits for each node's answer, so a busy machine changes nothing. `power_off` kills a planner's process."""

    def start_nodes(self, folder: Path, environment: dict[str, str]) -> None:
        self._environment, self._commands = environment, {}
        self._drives: dict[str, subprocess.Popen] = {}
        self._planners: dict[str, subprocess.Popen] = {}
        for p in self.scenario.cooperative:
            drive, self._commands[p.id] = (
                node_command(node, folder) for node in write_vehicle(p, self.scenario, folder)
            )
            # A drive would complain whenever Gazebo waits; the planner passes on what matters.
            self._drives[p.id] = start([*drive, "--log-level", "error"], environment)
            self._planners[p.id] = start(self._commands[p.id], environment)

    @property
    def over(self) -> bool:
        stopping = any(state.speed for name, state in self._states.items() if name in self.world.retired)
        ended = self.world.over or self.metrics.standstill.reached
        return ended and (not stopping or self.world.time >= self.scenario.timeout)

    def close(self) -> None:
        # Their cars are gone, so there is no stop for the drives to finish.
        for drive in self._drives.values():
            drive.kill()
        stop_all([*self._drives.values(), *self._planners.values()])

    def _pace(self) -> None:
        self._await("drive", self._drives, self._drives, lambda bridge: bridge.has_twist_for(self.world.time))

    def _planning(self) -> set[str]:
        return self._sensing & self._planners.keys()

    def tick(self) -> Frame:
        if not self.world.time:
            self._await_start(self._planners)
        return super().tick()

    def _await_start(self, names: Iterable[str]) -> None:
        self._await("planner", names, self._planners, lambda bridge: bridge.ready, repeat=False)

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        self._await("planner", steps, self._planners, lambda bridge: bridge.has_planned(self.world.time))
        return super().play(steps)

    def _undergo(self, name: str, action: str) -> None:
        if action == POWER_OFF:
            self._planners[name].kill()
            self._planners.pop(name).wait()
        elif action == POWER_ON:
            self._bridges[name].forget_planner()
            self._planners[name] = start(self._commands[name], self._environment)
            self._await_start([name])

    def _await(
        self,
        role: str,
        names: Iterable[str],
        processes: dict[str, subprocess.Popen],
        done: Callable[[CarBridge], bool],
        repeat: bool = True,
    ) -> None:
        started = repeated = time.monotonic()
        for name in names:
            while not done(self._bridges[name]):
                if self._stop.wait(0.0003):
                    raise Interrupted
                if (now := time.monotonic()) < repeated + REPEAT:
                    continue
                if (status := processes[name].poll()) is not None or now > started + PATIENCE:
                    fate = "does not answer" if status is None else f"has ended with status {status}"
                    raise MachineError(f"the {role} of {name!r} {fate}")
                repeated = now
                if repeat:
                    self._sense()
