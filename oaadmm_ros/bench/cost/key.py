"""What the fleet's key costs beside the rest of a node's work on a period."""

import secrets
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from oaadmm_ros.agent.messages import Output
from oaadmm_ros.bench.harness import Result, table
from oaadmm_ros.bench.scenes.common import crowded_junction
from oaadmm_ros.nodes.fleet_key import FleetKey
from oaadmm_ros.nodes.v2v import FORMS
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario


class Keyed(Simulation):
    """Each message is also encoded, sealed, opened and decoded, as between nodes."""

    def __init__(self, count: int, key_file: Path) -> None:
        super().__init__(build_scenario(crowded_junction(count, 0)), monitored=False)
        self._keys = {participant.id: FleetKey(key_file, "") for participant in self.scenario.participants}
        self._sealed: dict[str, bytes] = {}
        self.samples: list[tuple[float, float, int, int]] = []  # s for the key and for the rest; bytes without and with

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        outputs, heard = dict[str, Output](), self._sealed.copy()
        for name, step in steps.items():
            marks = [time.thread_time()]
            opened = self._keys[name].opened(data for sender, data in heard.items() if sender != name)
            marks.append(time.thread_time())
            outputs |= super().play({name: step})
            for form, data in opened:
                FORMS[form].from_bytes(data, "map", self.runners[name].incarnation)
            if message := outputs[name].message:
                data = serialize_message(FORMS[message.brief].to_ros(message, "map"))
                marks.append(time.thread_time())
                self._sealed[name] = self._keys[name].sealed(message.brief, data)
                opening, rest, sealing = np.diff([*marks, time.thread_time()]).tolist()
                if len(opened) == len(self._keys) - 1:
                    self.samples.append((opening + sealing, rest, len(data), len(self._sealed[name])))
        return outputs


def run(quick: bool) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        (key_file := Path(folder, "fleet.key")).write_text(secrets.token_hex(32))
        simulation = Keyed(3 if quick else 8, key_file)
    while not simulation.world.arrivals:
        simulation.tick()
    samples = np.array(simulation.samples)
    key, rest, plain, sealed = samples.mean(axis=0).tolist()
    headings = "Periods", "Key, ms", "Step and messages, ms", "Key's share, %", "Bytes added"
    text = table(headings, [[len(samples), 1e3 * key, 1e3 * rest, 100 * key / (key + rest), round(sealed - plain)]])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.hist(1e3 * samples[:, :2], np.linspace(0, 3e3 * rest, 80), histtype="step", label=["key", "the rest"])
        axes.set(xlabel="ms of a period", ylabel="periods")
        axes.legend()

    return Result({"key_ms": 1e3 * key, "rest_ms": 1e3 * rest}, text, draw)
