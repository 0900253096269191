"""Runs a loop to its end, or to an interruption, and leaves complete outputs either way."""

from pathlib import Path
from threading import Event
from typing import Any, Protocol

from oaadmm_ros.report import folder
from oaadmm_ros.report.recorder import Recorder
from oaadmm_ros.sim.loop import Frame
from oaadmm_ros.sim.metrics import late_vehicles, succeeded
from oaadmm_ros.sim.standstill import chains

INTERRUPTED = 130
SHOWN = 12  # of those that wait


class Run(Protocol):
    @property
    def over(self) -> bool: ...

    def tick(self) -> Frame: ...

    def summary(self) -> dict[str, Any]: ...


class Interrupted(Exception):
    """Raised by a loop that is waiting when the request to stop comes."""


def record_run(loop: Run, recorder: Recorder, stop: Event) -> dict[str, Any]:
    try:
        while not (loop.over or stop.is_set()):
            recorder.record(loop.tick())
    except Interrupted:
        pass
    finally:
        summary = loop.summary() | {"interrupted": not loop.over}
        recorder.finish(summary)
    return summary


def exit_status(summary: dict[str, Any]) -> int:
    return INTERRUPTED if summary["interrupted"] else int(not succeeded(summary))


def _who_waits(summary: dict[str, Any]) -> list[str]:
    blocked, missing = summary["blocked"], summary.get("never_appeared", {})
    lines = [f"who waits for whom: {' -> '.join(chain)}" for chain in chains(blocked)[:SHOWN]]
    for name, entry in list(blocked.items())[:SHOWN]:
        lines.append(f"{name} is blocked at ({entry['at'][0]:.1f}, {entry['at'][1]:.1f}): {entry['why']}")
    lines += [f"{name} never appeared: {reason}" for name, reason in list(missing.items())[:SHOWN]]
    return lines + [f"{folder.SUMMARY} lists them all"] * (max(len(blocked), len(missing)) > SHOWN)


def describe(summary: dict[str, Any], out: Path) -> str:
    """A few lines for the terminal."""
    trips, late = summary["vehicles"], late_vehicles(summary)
    arrived = sum(trip["arrived"] for trip in trips.values())
    gap = "" if summary["min_gap"] is None else f", closest gap {summary['min_gap']:.2f} m"
    lines = [f"{arrived} of {len(trips)} arrived, {summary['collisions']} contacts{gap}"]
    lines += [
        f"contact at {contact['t']:.2f} s: {' and '.join(contact['vehicles'])}" for contact in summary["contacts"][:5]
    ]
    lines += [
        f"safety violation at {violation['t']:.2f} s: {violation['kind']}, {' and '.join(violation['vehicles'])}"
        for violation in summary.get("violations", [])[:5]
    ]
    lines += [f"{name} was taken out by {action}" for name, action in list(summary["retired"].items())[:5]]
    told = summary["retired"].keys() | summary["blocked"].keys()
    warnings = [(name, detail) for name, detail in summary["warnings"].items() if name not in told]
    lines += [f"warning from {name}: {detail}" for name, detail in warnings[:5]]
    if late:
        cause = f"{'interrupted' if summary['interrupted'] else 'timeout'} at {summary['duration']:.1f} s"
        if summary["standstill"] is not None:
            cause = f"standstill since {summary['standstill']:.1f} s, so ended at {summary['duration']:.1f} s"
        lines.append(f"{cause}; not arrived: {', '.join(late[:8])}{' …' * (len(late) > 8)}")
        lines += _who_waits(summary)
    if goals := summary.get("goals"):
        lines.append(f"{sum(goals.values())} goals reached")
    times = {name: trip["travel_time"] for name, trip in trips.items() if trip["travel_time"] is not None}
    if 0 < len(times) <= 8:
        lines.append("travel times: " + ", ".join(f"{name} {time:.2f} s" for name, time in times.items()))
    elif times:
        lines.append(f"mean travel time {sum(times.values()) / len(times):.2f} s")
    step, solver = summary["step_ms"]["p50"], summary["solver_ms"]["p50"]
    if step is not None:
        lines.append(f"planning step {step:.2f} ms, of which acados {solver:.2f} ms (medians)")
    return "\n".join([*lines, f"replay: {out / folder.REPORT}"])
