"""The simulator node: the world of a scenario, with its vehicles' agents in other processes."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

from rosgraph_msgs.msg import Clock

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Output
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import setting
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.launching.domains import another_fleet
from oaadmm_ros.nodes.load import NodeLoad
from oaadmm_ros.nodes.support import SettingsNode, run_node
from oaadmm_ros.nodes.vehicle_link import VehicleLink
from oaadmm_ros.report.recorder import Recorder
from oaadmm_ros.report.scene import stamp_fields
from oaadmm_ros.report.session import Interrupted, describe, exit_status, record_run
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import CONTROLS_PER_PERIOD, Frame, Loop
from oaadmm_ros.sim.scenario_file import load_scenario

PATIENCE = 90.0  # s to wait for a vehicle node
LOOK_AGAIN = 1.0  # s between looks for another simulator


@dataclass(frozen=True)
class SimulatorSettings:
    scenario: str = setting("", "The scenario file")
    out: str = setting("out/run", "The folder for the outputs")
    realtime: bool = setting(False, "Follow the wall clock and wait for no vehicle")


class SimulatorNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings, Parameters)
        self.options: SimulatorSettings = self.settings(SimulatorSettings)
        self.scenario = load_scenario(self.options.scenario, **self.given(Parameters))
        self.links = {
            p.id: VehicleLink(self, p.id, not self.options.realtime, p.parameters.has_drive)
            for p in self.scenario.cooperative
        }
        self._clock_publisher = self.create_publisher(Clock, "clock", 10)
        self._next_look = 0.0

    def insist_on_being_alone(self) -> None:
        """Two fleets with the same topics would take each other's ticks and messages."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK_AGAIN
        if self.get_node_names_and_namespaces().count((self.get_name(), self.get_namespace())) > 1:
            self.get_logger().error(another_fleet(self.context.get_domain_id(), self.get_namespace()))
            raise Interrupted

    def announce(self, now: float) -> None:
        self._clock_publisher.publish(codec.fill(Clock(), {"clock": stamp_fields(now)}))


class Lockstep(Loop):
    def __init__(self, node: SimulatorNode, stop: Event) -> None:
        super().__init__(node.scenario)
        self._node, self._stop, self._connected = node, stop, False

    def open_frame(self) -> Frame:
        if not self._connected:
            self._await(self._node.links, lambda name: self._node.links[name].ready, 0.02)
            self._connected = True
        self._node.insist_on_being_alone()
        self._node.announce(self.world.time)
        return super().open_frame()

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        for name, step in steps.items():
            self._node.links[name].tick(step)
        return self._await(steps, lambda name: self._node.links[name].answer(steps[name]), 0.0003)

    def _await(self, names: Any, answer: Callable[[str], Any], pause: float) -> dict[str, Any]:
        answers, deadline = {}, time.monotonic() + PATIENCE
        for name in names:
            while not (answered := answer(name)):
                self._node.insist_on_being_alone()
                if time.monotonic() > deadline:
                    self._node.get_logger().error(f"no answer from the node of {name!r} for {PATIENCE:.0f} s")
                    raise Interrupted
                if self._stop.wait(pause):
                    raise Interrupted
            answers[name] = answered
        return answers


class RealTime(Lockstep):
    """The world trails the wall clock by one control period: the time that a command has to arrive in."""

    def __init__(self, node: SimulatorNode, stop: Event, recorder: Recorder) -> None:
        super().__init__(node, stop)
        self._recorder, self._epoch = recorder, 0.0
        self._periods = self._missed = 0
        self._load = NodeLoad()
        self._told: dict[str, tuple[bool, int, int]] = {}

    def tick(self) -> Frame:
        frame = self.open_frame()
        # After a stall of this process the world carries on from where it was; racing ahead would starve the vehicles.
        self._epoch = max(self._epoch, time.monotonic() - frame.time - CONTROL_PERIOD / 2)
        links = {name: self._node.links[name] for name in frame.states if name in self._node.links}
        stamp = self.world.odometry_stamp
        self._tell_news()
        for name, link in links.items():
            link.sense(stamp, *self.world.sense(name))
        late = set(links)
        for _ in range(CONTROLS_PER_PERIOD):
            time.sleep(max(self._epoch + self.world.time + CONTROL_PERIOD - time.monotonic(), 0))
            for name, link in links.items():
                if command := link.new_command():
                    self.world.command(name, command)
                    late -= {name} if command.stamp == stamp else set()
            self.world.advance()
        self._tell_news()
        self._periods, self._missed = self._periods + len(links), self._missed + len(late)
        for name, link in links.items():
            if name not in late and (status := link.status()):
                frame.statuses[name] = status
                self.metrics.count(name, status)
                self._load.count(name, frame.time, status)
            if self._recorder.picture_due and name not in late and (message := link.message()):
                frame.messages[name] = message
        return frame

    def _tell_news(self) -> None:
        """A tick goes out only when a vehicle has appeared or left, or has got a goal or an event."""
        for name in self.slots:
            step = self.input_of(name)
            if self._told.get(name) != (news := (step.departed, step.events, step.goal)):
                self._told[name] = news
                self._node.links[name].tick(step)

    def summary(self) -> dict[str, Any]:
        missed = round(self._missed / max(self._periods, 1), 5)
        return super().summary() | {"missed_periods": missed} | self._load.summary()


def _work(node: SimulatorNode, stop: Event) -> int:
    out = Path(node.options.out)
    recorder = Recorder(node.scenario, out)
    gc.freeze()
    summary = record_run(
        RealTime(node, stop, recorder) if node.options.realtime else Lockstep(node, stop), recorder, stop
    )
    print(describe(summary, out), flush=True)
    return exit_status(summary) if stop.is_set() else min(exit_status(summary), 1)


def main() -> int:
    return run_node(SimulatorNode, _work)
