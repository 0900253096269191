"""The `oaadmm` command."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from oaadmm_ros.config.parameters import GRIDS, METHODS
from oaadmm_ros.errors import InputError
from oaadmm_ros.report.terminal import tolerate_any_text

BENCHMARKS = {  # and their modules under bench/
    "safety": "safety.campaign",
    "gazebo": "safety.gazebo",
    "paper": "delay.paper",
    "order": "delay.order",
    "faults": "delay.faults",
    "traffic": "delay.traffic",
    "ride": "method.ride",
    "rho": "method.rho",
    "tuning": "method.tuning",
    "manoeuvres": "progress.manoeuvres",
    "yard": "progress.yard",
    "floors": "progress.floors",
    "people": "safety.people",
    "maps": "progress.maps",
    "speed": "cost.speed",
    "scale": "cost.scale",
    "memory": "cost.memory",
    "key": "cost.key",
}
BAD_INPUT = 2


def _overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in ("method", "grid", "pure") if (value := getattr(arguments, name)) is not None}


def _sim(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.config.share import find_scenario
    from oaadmm_ros.report.recorder import Recorder
    from oaadmm_ros.report.session import describe, exit_status, record_run
    from oaadmm_ros.report.terminal import stop_requests
    from oaadmm_ros.sim.loop import Simulation
    from oaadmm_ros.sim.scenario_file import load_scenario

    scenario = load_scenario(find_scenario(arguments.scenario), **_overrides(arguments))
    with stop_requests() as stop:
        summary = record_run(Simulation(scenario), Recorder(scenario, arguments.out), stop)
    print(describe(summary, arguments.out))
    return exit_status(summary)


def _run(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.config.share import find_scenario
    from oaadmm_ros.nodes.launching.fleet import fleet
    from oaadmm_ros.nodes.launching.supervisor import supervise

    options = {name: getattr(arguments, name) for name in ("realtime", "respawn", "markers", "discovery")}
    nodes = fleet(find_scenario(arguments.scenario), arguments.out, _overrides(arguments), **options)
    return supervise(nodes, arguments.discovery, arguments.domain)


def _vehicle(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.nodes.launching.fleet import single_vehicle, with_its_drive
    from oaadmm_ros.nodes.launching.supervisor import keep_running

    return keep_running(with_its_drive(single_vehicle(arguments.params)), dict(os.environ))


def _calibrate(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.calibration.session import calibrate

    return calibrate(arguments.params, arguments.out, arguments.bag, arguments.speed, arguments.yes)


def _gazebo(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.config.share import find_scenario
    from oaadmm_ros.gazebo.session import run_in_gazebo

    return run_in_gazebo(find_scenario(arguments.scenario), arguments.out, arguments.command or (), arguments.given)


def _report(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.report.animation import write_animation
    from oaadmm_ros.report.page import write_report

    print(write_report(arguments.folder))
    if arguments.animation:
        print(write_animation(arguments.folder))
    return 0


def _map(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.config.routes import read_origin
    from oaadmm_ros.report.map_page import description, write_map_page
    from oaadmm_ros.road.maps.formats import read_map

    road_map = read_map(arguments.file, arguments.origin and read_origin(arguments.origin, "--origin"))
    page = write_map_page(road_map, arguments.file.name, arguments.out)
    print(description(road_map), page, sep="\n")
    return 0


def _bench(arguments: argparse.Namespace) -> int:
    from oaadmm_ros.bench.harness import publish

    out = arguments.out or Path("out", f"bench-{arguments.name}")
    options = {"maps": arguments.maps} if arguments.name in ("maps", "floors") else {}
    options |= {"tracks": arguments.tracks} if arguments.name == "people" else {}
    return publish(
        arguments.name,
        importlib.import_module(f"oaadmm_ros.bench.{BENCHMARKS[arguments.name]}"),
        out,
        arguments.quick,
        **options,
    )


def _examples(_: argparse.Namespace) -> int:
    from oaadmm_ros.config.document import read_document
    from oaadmm_ros.config.share import config_folder, examples

    for name, path in examples().items():
        print(f"{name:14}{read_document(path)['title']}")
    print(f"\nThey are in {config_folder() / 'scenarios'}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="oaadmm",
        description="Vehicles that settle conflicts among themselves.",
        epilog="Exit status: 0 all arrived without contact; 1 contact, standstill, timeout or crash; "
        "2 bad input; 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('oaadmm_ros')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, action: Any, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(action=action)
        return added

    run = command("run", _run, "drive a scenario with one ROS 2 process for each vehicle")
    sim = command("sim", _sim, "drive a scenario in one process, without ROS")
    for driver in (run, sim):
        driver.add_argument("scenario", help="a scenario file, a CommonRoad file, or the name of an example")
        driver.add_argument("--out", type=Path, default=Path("out/run"), metavar="DIR", help="default: %(default)s")
        driver.add_argument("--method", choices=METHODS, help="default: the scenario's, or oaadmm")
        driver.add_argument("--grid", type=int, choices=GRIDS, help="cells a side for ampip and tdcr; default: 8")
        driver.add_argument(
            "--pure", action="store_const", const=True, help="the paper's algorithm alone; it can collide"
        )
    run.add_argument("--realtime", action="store_true", help="run freely on the wall clock instead of in lockstep")
    run.add_argument("--respawn", action="store_true", help="with --realtime, restart a vehicle node that dies")
    run.add_argument("--markers", action="store_true", help="also start the marker node, for rviz")
    run.add_argument("--discovery", choices=("localhost", "subnet"), default="localhost", help="default: %(default)s")
    run.add_argument("--domain", type=int, metavar="N", help="ROS domain; default: one that no other run uses")

    gazebo = command("gazebo", _gazebo, "drive a scenario in Gazebo, with a planner and a drive for each vehicle")
    gazebo.add_argument("scenario", help="a scenario file, or the name of an example")
    gazebo.add_argument("--out", type=Path, default=Path("out/gazebo"), metavar="DIR", help="default: %(default)s")
    gazebo.add_argument(
        "--with", dest="command", nargs=argparse.REMAINDER, help="start no nodes, but the command that follows"
    )

    vehicle = command("vehicle", _vehicle, "start one real vehicle's planner and drive, without `ros2 launch`")
    vehicle.add_argument("params", type=Path, metavar="FILE", help="its parameter file")

    calibrate = command("calibrate", _calibrate, "measure a vehicle's bounds on a short drive, or from a bag")
    calibrate.add_argument("params", type=Path, metavar="FILE", help="its parameter file, with `drive` and its size")
    calibrate.add_argument("--out", type=Path, metavar="FILE", help="the new file; default: NAME.calibrated.yaml")
    calibrate.add_argument("--bag", type=Path, help="measure from this rosbag2 recording, and move nothing")
    calibrate.add_argument("--speed", metavar="M/S", help="of the drive; default: the vehicle's top speed")
    calibrate.add_argument("--yes", action="store_true", help="the room is free: do not ask before moving")

    report = command("report", _report, "rebuild report.html from a run's folder")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument("--animation", action="store_true", help="also write replay.gif")

    drawn = command("map", _map, "draw a map with its coordinates and driving directions")
    drawn.add_argument("file", type=Path, metavar="FILE", help="a road map, a floor plan's YAML, or a graph")
    drawn.add_argument("--out", type=Path, default=Path("out/map.html"), metavar="PAGE", help="default: %(default)s")
    drawn.add_argument("--origin", nargs=2, metavar=("LAT", "LON"), help="of x = y = 0 on a Lanelet2 map")

    bench = command("bench", _bench, "run a benchmark")
    bench.add_argument("name", choices=BENCHMARKS)
    bench.add_argument("--out", type=Path, metavar="DIR", help="default: out/bench-NAME")
    bench.add_argument("--maps", type=Path, metavar="DIR", help="for maps and floors: the folder with the public maps")
    bench.add_argument("--tracks", type=Path, metavar="CSV", help="for people: a recording to cross")
    bench.add_argument("--quick", action="store_true", help="a small slice, to see that it works")

    command("examples", _examples, "list the example scenarios")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    tolerate_any_text()
    logging.basicConfig(format="oaadmm: %(message)s")
    arguments = _parser().parse_args(argv)
    arguments.given = sys.argv[1:] if argv is None else argv
    try:
        return int(arguments.action(arguments))
    except InputError as error:
        print(f"oaadmm: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
