"""Does a vehicle node's memory stay flat through a day in which its neighbours keep changing?"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from oaadmm_ros.agent.comms.regions import regions_within
from oaadmm_ros.agent.messages import Output, Status
from oaadmm_ros.bench.harness import Result, table
from oaadmm_ros.bench.progress.stops import LongestStop
from oaadmm_ros.bench.scenes.ring import OWN, RADIUS, ring_with_visitors
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import MachineError
from oaadmm_ros.nodes.launching.domains import private_domain
from oaadmm_ros.nodes.launching.fleet import NodeSpec, discovery_environment
from oaadmm_ros.nodes.launching.supervisor import node_command, start, stop_all
from oaadmm_ros.nodes.support import SettingsNode, run_node
from oaadmm_ros.nodes.v2v import V2V
from oaadmm_ros.nodes.vehicle_link import VehicleLink
from oaadmm_ros.report.terminal import progress_bar
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario import Scenario
from oaadmm_ros.sim.scenario_file import build_scenario

DAY, SAMPLES = 86_400.0, 288
START_UP, ANSWER, POLL = 90.0, 1.0, 0.0002  # s on the wall
MOST_MISSED = 60  # periods in a row, after which the node counts as dead
NO_ANSWER = Output(None, None, Status("fault"))


class _OneRealNode(Simulation):
    """One vehicle is a node that plans on its odometry, as on a robot. The others are here, and speak over DDS."""

    def __init__(self, scenario: Scenario, node: SettingsNode) -> None:
        super().__init__(scenario, monitored=False)
        self._link, self._radio = VehicleLink(node, OWN, lockstep=False), V2V(node, NodeSettings())
        self.heard: set[str] = set()  # those to whom the node has sent a link
        self.missed = self._missed_in_a_row = 0
        deadline = time.monotonic() + START_UP
        while not self._link.ready:
            if time.monotonic() > deadline:
                raise MachineError(f"the vehicle's node has not started within {START_UP:.0f} s")
            time.sleep(0.05)

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        own = steps[OWN]
        # Discovery takes its time on the wall, so no topic is left to close between two visitors.
        self._radio.connect(regions_within(0.0, 0.0, 3 * RADIUS))
        for message in own.sent:
            self._radio.send(message)
        self._link.tick(own)
        outputs = super().play({name: step for name, step in steps.items() if name != OWN})
        if (answer := self._answer(own)).message:
            self.heard.update(m.vehicle_id for m in own.sent if m.incarnation in answer.message.links)
        return outputs | {OWN: answer}

    def _answer(self, step: StepInput) -> Output:
        """Its topics are best effort."""
        deadline = time.monotonic() + ANSWER
        while not (answer := self._link.answer(step)) and time.monotonic() < deadline:
            time.sleep(POLL)
        self.missed, self._missed_in_a_row = self.missed + (not answer), 0 if answer else self._missed_in_a_row + 1
        if self._missed_in_a_row > MOST_MISSED:
            raise MachineError(f"the vehicle's node has stopped answering, {step.stamp:.0f} s into the run")
        return answer or NO_ANSWER


def _private_mb(pid: int) -> float:
    """Without the pages of files, which the kernel may drop at any time, and so hide a leak."""
    _, resident, shared, *_ = map(int, Path(f"/proc/{pid}/statm").read_text().split())
    return (resident - shared) * os.sysconf("SC_PAGE_SIZE") / 1e6


def soak(seconds: float) -> dict[str, Any]:
    """The node's private memory at even times, and what it has been through. A gridlock ends the run."""
    document, found = ring_with_visitors(seconds), dict[str, Any]()

    def drive(node: SettingsNode, stop: Event) -> int:
        simulation, stops, memory = _OneRealNode(build_scenario(document), node), LongestStop(), []
        for until in progress_bar(np.linspace(0, seconds, SAMPLES + 1)[1:].tolist(), desc="memory"):
            while simulation.world.time < until - 1e-6 and not (stop.is_set() or stops.is_gridlock):
                simulation.tick()
                stops.observe(simulation.world, ())
            memory.append(_private_mb(vehicle.pid))
            if stops.is_gridlock:
                break
        if stop.is_set():
            raise KeyboardInterrupt
        counts = {"neighbours": len(simulation.heard), "routes": simulation.world.goals_reached[OWN]}
        found.update(seconds=simulation.world.time, gridlock=stops.is_gridlock)
        found.update(counts, missed=simulation.missed, contacts=len(simulation.metrics.contacts), memory_mb=memory)
        return 0

    with tempfile.TemporaryDirectory() as folder, private_domain() as domain:
        os.environ.update(discovery_environment("localhost") | {"ROS_DOMAIN_ID": str(domain)})
        # The node is not told of the visitors to come.
        (file := Path(folder, "own.yaml")).write_text(json.dumps(document | {"vehicles": document["vehicles"][:1]}))
        spec = NodeSpec("vehicle", {"scenario": str(file), "vehicle_id": OWN}, f"/{OWN}")
        vehicle = start(node_command(spec, Path(folder)), dict(os.environ))
        try:
            if status := run_node(lambda: SettingsNode("visitors"), drive, []):
                sys.exit(status)
        finally:
            stop_all([vehicle])
    return found


def run(quick: bool) -> Result:
    found = soak(60.0 if quick else DAY)
    seconds, memory = found["seconds"], found["memory_mb"]
    hours = np.linspace(0, seconds / 3600, len(memory) + 1)[1:]
    counts = [found[name] for name in ("neighbours", "routes", "missed", "contacts")]
    headings = "Hours", "Neighbours", "Routes", "Periods missed", "Contacts"
    text = table(
        (*headings, "After a tenth, MB", "Halfway, MB", "At the end, MB"),
        [[f"{seconds / 3600:.3g}", *counts, memory[len(memory) // 10], memory[len(memory) // 2], memory[-1]]],
        1,
    )
    text += "\nThe run ended early, in gridlock.\n" * found["gridlock"]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.plot(hours, memory)
        axes.set(xlabel="simulated hours", ylabel="the node's private memory, MB", ylim=0)

    return Result(found, text, draw, safe=not (found["contacts"] or found["gridlock"]))
