"""Writes a run to its folder as it happens, so that memory stays flat and an interruption loses nothing."""

import csv
import json
import math
from pathlib import Path
from typing import Any

from oaadmm_ros.agent.messages import MODES
from oaadmm_ros.report import folder
from oaadmm_ros.report.bag import Bag
from oaadmm_ros.report.ground import ground_of, wall_outlines
from oaadmm_ros.report.page import write_report
from oaadmm_ros.report.replay import REPLAY_VERSION
from oaadmm_ros.report.sketch import GREY, Sketch, colour_of
from oaadmm_ros.report.terminal import progress_bar
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.sim.loop import Frame
from oaadmm_ros.sim.scenario import Scenario

PICTURE_EVERY = 4  # periods; plans and statuses are kept at 5 Hz


class Recorder:
    def __init__(self, scenario: Scenario, out: Path, quiet: bool = False) -> None:
        folder.claim_folder(out)
        self._out, self._frames = out, 0
        self._participants = {p.id: (number, p.parameters) for number, p in enumerate(scenario.participants)}
        self._ground = ground_of(scenario)
        self._origin, self._least_gap = self._ground.origin, math.inf
        self._stopped: set[str] = set()
        self._trace_file = (out / folder.TRACE).open("w", newline="", encoding="utf-8")
        self._trace = csv.writer(self._trace_file, lineterminator="\n")
        self._trace.writerow(("t", "id", "x", "y", "yaw", "speed", *["z"] * scenario.has_heights))
        self._scale = scenario.scale
        self._digits = 2 + math.ceil(-math.log10(self._scale))
        self._replay = (out / folder.REPLAY).open("w", encoding="utf-8")
        self._write_line(self._header(scenario))
        self._bag = Bag(out / folder.BAG, self._ground)
        self._progress = progress_bar(
            total=sum(participant.has_to_arrive for participant in scenario.participants),
            bar_format="{n}/{total} arrived |{bar:20}| {desc} in {elapsed}",
            disable=quiet,
        )

    @property
    def picture_due(self) -> bool:
        return self._frames % PICTURE_EVERY == 0

    def record(self, frame: Frame) -> None:
        for name, (x, y, yaw, speed) in frame.states.items():
            row = [f"{frame.time:.3f}", name, f"{x:.4f}", f"{y:.4f}", f"{wrap(yaw):.5f}", f"{speed:.4f}"]
            if frame.heights:
                row.append("" if math.isnan(z := frame.heights[name]) else f"{z:.4f}")
            self._trace.writerow(row)
        # The worst of what happens between two pictures is shown in the second.
        self._least_gap = min(self._least_gap, frame.gap)
        self._stopped.update(name for name, status in frame.statuses.items() if status.mode == "safety_stop")
        if self.picture_due:
            sketches = self._sketches(frame)
            self._bag.add_poses(frame.time, sketches)
            self._bag.add_picture(frame.time, sketches)
            gap = round(self._least_gap, 3) if self._least_gap < math.inf else None
            self._write_line({"t": frame.time, "gap": gap, "rows": [self._row(sketch) for sketch in sketches]})
            self._least_gap, self._stopped = math.inf, set()
            self._trace_file.flush()
        self._frames += 1
        self._progress.set_description_str(f"{frame.time:.1f} s driven", refresh=False)
        self._progress.update(frame.arrived - self._progress.n)

    def finish(self, summary: dict[str, Any]) -> None:
        self._progress.close()
        self._trace_file.close()
        self._replay.close()
        (self._out / folder.SUMMARY).write_text(
            json.dumps(summary, indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
        )
        self._bag.close()
        write_report(self._out)

    def _header(self, scenario: Scenario) -> dict[str, Any]:
        def describe(name: str, cooperative: bool, length: float, width: float) -> dict[str, Any]:
            return {"id": name, "length": length, "width": width, "colour": colour_of(name) if cooperative else GREY}

        return {
            "format": "oaadmm-replay",
            "version": REPLAY_VERSION,
            "title": scenario.title,
            "method": ", ".join(
                sorted({p.parameters.method + " (pure)" * p.parameters.pure for p in scenario.cooperative})
            ),
            "origin": self._origin,
            "scale": self._scale,
            "modes": MODES,
            "outages": scenario.network.outages,
            "lanes": [(lane - (*self._origin, 0)).round(self._digits).tolist() for lane in scenario.lanes],
            "walls": wall_outlines(self._ground.walls, self._origin, self._digits),
            "vehicles": [
                describe(p.id, p.cooperative, p.parameters.length, p.parameters.width) for p in scenario.participants
            ],
        }

    def _sketches(self, frame: Frame) -> list[Sketch]:
        sketches = []
        for name, state in frame.states.items():
            vehicle = self._participants[name][1]
            sketches.append(Sketch(name, state, vehicle.length, vehicle.width, frame.statuses.get(name)))
            if name in frame.messages:
                sketches[-1].add(frame.messages[name])
        return sketches

    def _row(self, sketch: Sketch) -> list:
        """docs/outputs.md gives the layout."""
        (x, y, yaw, speed), status = sketch.state, sketch.status
        row: list = [
            self._participants[sketch.name][0],
            round(x - self._origin[0], self._digits),
            round(y - self._origin[1], self._digits),
            round(yaw, 3),
            round(speed, 3),
        ]
        if status is None:
            return row
        figures = (
            float(f"{value:.3g}")
            for value in (status.step_ms, status.primal_residual, status.dual_residual, status.rho)
        )
        leaders = [self._participants[name][0] for name in status.yields_to if name in self._participants]
        plan = [] if sketch.plan is None else (sketch.plan * 10 / self._scale).round().astype(int).ravel().tolist()
        copies = [
            (copy * 10 / (self._scale, self._scale, 1)).round().astype(int).ravel().tolist() for copy in sketch.copies
        ]
        return [
            *row,
            MODES.index("safety_stop" if sketch.name in self._stopped else status.mode),
            *figures,
            leaders,
            plan,
            copies,
        ]

    def _write_line(self, fields: dict[str, Any]) -> None:
        self._replay.write(json.dumps(fields, separators=(",", ":"), allow_nan=False) + "\n")
        self._replay.flush()
