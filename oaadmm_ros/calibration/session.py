"""`oaadmm calibrate`."""

import math
import os
import sys
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any

import yaml

from oaadmm_ros.calibration.bag import read_bag
from oaadmm_ros.calibration.bounds import covering
from oaadmm_ros.calibration.course import Course
from oaadmm_ros.calibration.fitting import Measurement, measure
from oaadmm_ros.calibration.guide import Guide
from oaadmm_ros.calibration.recording import Recording
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import number, read_settings
from oaadmm_ros.config.vehicle_file import NodeSettings, read_vehicle_file
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.nodes.support import SettingsNode, run_node
from oaadmm_ros.report.session import INTERRUPTED

HEADING = "# Written by `oaadmm calibrate`."
NOT_LOCALISED = (
    "warning: this odometry is not the localiser's. If its heading comes from the wheels or the commands "
    "and not from a gyro, it hides the steering's lag and the tyres' slip, and these bounds are too narrow"
)
DECLINED = 1


def _claim(out: Path) -> None:
    """Before anything moves. Only an earlier result is ever replaced."""
    if out.exists() and not (out.is_file() and out.read_bytes().startswith(HEADING.encode())):
        raise InputError(f"{out}: exists, and is not from an earlier calibration; choose another --out")
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"{out}: its folder does not exist, or cannot be written in")


def _agrees(course: Course, speed: float, name: str, already: bool) -> bool:
    ahead, beside = (math.ceil(10 * length) / 10 if length < 10 else math.ceil(length) for length in course.room)
    print(
        f"{name} will drive ahead for {course.duration:.0f} s at up to {speed:g} m/s, weave, and brake hard. "
        f"It avoids nothing.\nIt needs {ahead:g} m free ahead, and {beside:g} m to each side of its centre line. "
        "Ctrl-C stops it.",
        flush=True,
    )
    try:
        return already or input("Is that room free? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _guided(course: Course, settings: NodeSettings, vehicle: Parameters) -> tuple[int, Recording]:
    recordings = [Recording()]

    def work(node: SettingsNode, stop: Event) -> int:
        guide = Guide(node, settings, vehicle)
        guide.drive(course, stop)
        recordings.append(guide.recording)
        return INTERRUPTED if stop.is_set() else 0

    arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:=/{ros_name(settings.vehicle_id)}"]
    return run_node(lambda: SettingsNode("calibrate"), work, arguments), recordings[-1]


def _findings(found: Measurement, age: float, stray: float, vehicle: Parameters) -> list[str]:
    braking = min(found.most_braking, found.speed.gain * min(found.braking_asked, vehicle.max_braking))
    answers = ("steering", found.steering), ("speed", found.speed)
    return [
        *(f"{name}: dead time {a.dead_time:.2f} s, lag {a.lag:.2f} s, gain {a.gain:.2f}" for name, a in answers),
        f"braking: {braking:.2f} m/s² from {found.top_speed:.2g} m/s",
        f"odometry: {age:.3f} s old",
        f"tracking: {found.miss:.3f} m off the fitted motion, which strays {stray:.3f} m in a rehearsal",
    ]


def _write(out: Path, values: dict[str, Any], findings: list[str]) -> None:
    comments = "".join(f"# {line}\n" for line in findings)
    out.write_text(f"{HEADING}\n{comments}{yaml.safe_dump(values, sort_keys=False, allow_unicode=True)}", "utf-8")


def calibrate(path: Path, out: Path | None, bag: Path | None, speed: str | None, agreed: bool) -> int:
    values, out = read_vehicle_file(path), out or path.with_name(f"{path.stem}.calibrated.yaml")
    settings = NodeSettings(**read_settings(NodeSettings, values, ""))
    vehicle = Parameters(**read_settings(Parameters, values, ""))
    if not (vehicle.has_drive and vehicle.top_speed):
        raise InputError(f"{path}: it needs a `speed`, and `drive` set to twist, twist_stamped or ackermann")
    if bag and speed:
        raise InputError("--speed: a bag's drive has already happened")
    pace = vehicle.top_speed if speed is None else number(speed, "--speed")
    if not 2 * vehicle.standstill < pace <= vehicle.top_speed:
        raise InputError(f"--speed: must be over {2 * vehicle.standstill:g} and at most {vehicle.top_speed:g} m/s")
    _claim(out)
    if bag:
        with located(bag):
            recording = read_bag(bag, settings, vehicle)
    else:
        course = Course(vehicle, pace)
        if not _agrees(course, pace, settings.vehicle_id, agreed):
            print("oaadmm: nothing was moved", file=sys.stderr)
            return DECLINED
        status, recording = _guided(course, settings, vehicle)
        if status:
            return status
    with located(bag or "the drive"):
        found = measure(recording.series(vehicle), vehicle)
        changes, stray = covering(found, vehicle, recording.odometry_age, recording.odometry_period)
    findings = _findings(found, recording.odometry_age, stray, replace(vehicle, **changes))
    if recording.frame.lstrip("/") not in ("", settings.frame_id.lstrip("/")):
        findings.append(NOT_LOCALISED)
    _write(out, values | changes, findings)
    print(*findings, "", *(f"{name}: {value:g}" for name, value in changes.items()), f"written to {out}", sep="\n")
    return 0
