"""How cost grows with neighbours and with the fleet, and how real processes keep time."""

import gc
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.agent.messages import Output
from oaadmm_ros.bench.harness import Result, table
from oaadmm_ros.bench.scenes.common import Document, crowded_junction, grid_of_junctions, star
from oaadmm_ros.config.share import PACKAGE, prefix
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.launching.supervisor import stop_all
from oaadmm_ros.report.terminal import progress_bar
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario

try:
    import psutil
except ImportError as error:
    raise InputError("this benchmark needs psutil: install this project with its [bench] extra") from error


class Counting(Simulation):
    """Leaves out the vehicles at a grid's edge, which have fewer around them."""

    def __init__(self, document: Document) -> None:
        super().__init__(build_scenario(document), monitored=False)
        self.samples: list[tuple[float, int, int]] = []

    def play(self, turns: dict[str, StepInput]) -> dict[str, Output]:
        outputs = super().play(turns)
        self.samples += [
            (o.status.step_ms, o.status.neighbours, len(turns[name].sent))
            for name, o in outputs.items()
            if o.command and not name.startswith("edge")
        ]
        return outputs


def side_by_side(documents: list[Document], periods: int, title: str) -> list[dict[str, float]]:
    """The runs take turns, so that the machine's speed and its caches touch them all alike."""
    runs = [Counting(document) for document in documents]
    for _ in progress_bar(range(periods), desc=title):
        for simulation in runs:
            simulation.tick()
        # A vehicle's own process would not have to look through all the others' objects.
        gc.freeze()
    gc.unfreeze()
    results = []
    for simulation in runs:
        samples = np.array(simulation.samples)
        medians = dict(zip(("step_ms", "neighbours", "messages"), np.median(samples, axis=0).tolist(), strict=True))
        results.append({"vehicles": len(simulation.runners), "mean_step_ms": float(samples[:, 0].mean()), **medians})
    return results


def in_real_time(document: Document) -> tuple[dict[str, Any], list[float]]:
    """The summary of `oaadmm run`, and the resident memory of its largest vehicle node each second, in MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.yaml").write_text(json.dumps(document))
        command = [
            sys.executable,
            str(prefix() / "lib" / PACKAGE / "oaadmm"),
            "run",
            "scenario.yaml",
            "--out",
            "run",
            "--realtime",
        ]
        run, memory = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL), []
        try:
            while run.poll() is None:
                try:
                    nodes = [
                        child for child in psutil.Process(run.pid).children() if child.cmdline()[1].endswith("vehicle")
                    ]
                    memory += [max(node.memory_info().rss for node in nodes) / 1e6] if nodes else []
                except (psutil.Error, IndexError):
                    pass  # it has just ended
                time.sleep(1)
        finally:
            stop_all([run], 60)
        return json.loads(Path(folder, "run", "summary.json").read_text()) | {"status": run.returncode}, memory


def run(quick: bool) -> Result:
    counts, sides, periods = ((1, 4), (3, 4), 20) if quick else ((1, 2, 4, 8, 16), (5, 16), 200)
    crowds = side_by_side([star(count + 1) for count in counts], periods, "neighbours")
    sizes = side_by_side([grid_of_junctions(side) for side in sides], 3 * periods // 10, "fleet")
    live, live_memory = in_real_time(crowded_junction(2 if quick else 8, 0))

    text = table(
        ["Neighbours", "Step, ms", "Against one neighbour"],
        [[n, c["step_ms"], c["step_ms"] / crowds[0]["step_ms"]] for n, c in zip(counts, crowds, strict=True)],
    )
    rows = [
        [
            s["vehicles"],
            s["mean_step_ms"],
            s["mean_step_ms"] / sizes[0]["mean_step_ms"],
            round(s["neighbours"]),
            round(s["messages"]),
        ]
        for s in sizes
    ]
    text += "\n" + table(
        ["Fleet", "Mean step, ms", "Against the smaller", "Neighbours", "Messages heard a period"], rows
    )
    cpu, step = live["node_cpu_ms"], live["step_cpu_ms"]
    row = [len(live["vehicles"]), f"{live['missed_periods']:.2%}", cpu, step, cpu / step]
    row += cpu / live["solver_ms"]["p50"], live["node_cpu_p99_ms"] / cpu
    row += f"{max(live_memory):.0f}", f"{live['bytes_per_neighbour_second'] / 1e3:.1f}"
    headings = ["Processes", "Periods missed", "Node's CPU, ms", "Step's CPU, ms", "Node / step", "Node / acados"]
    headings += "p99 / mean", "Largest node, MB"
    text += "\n" + table([*headings, "kB/s a neighbour"], [row])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.plot(counts, [crowd["step_ms"] for crowd in crowds], "o-")
        axes.set(xlabel="neighbours", ylabel="median step, ms", ylim=0)

    data = {"neighbours": crowds, "fleet": sizes, "realtime": live}
    return Result(data, text, draw, safe=not live["status"])
