"""Each parser of the project as a function of bytes, with inputs to start from. Anything but a clear refusal raises."""

import contextlib
import json
import runpy
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from rclpy.serialization import serialize_message

from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.routes import read_route
from oaadmm_ros.config.vehicle_file import read_vehicle_file
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.seal import Seal
from oaadmm_ros.nodes.v2v import FORMS
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.route import Route
from oaadmm_ros.runtime.methods import make_agent
from oaadmm_ros.runtime.runner import AgentRunner, StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario, load_scenario
from oaadmm_ros.sim.tracks import read_tracks

ROOT = Path(__file__).parents[1]
CONFIG, SMALL = ROOT / "config", 3000  # bytes of an input to start from
READER, ROUTE = 1 << 20, [[-12, 0], [12, 0]]  # the incarnation that the simulator gives the first vehicle


class Target(NamedTuple):
    read: Callable[[bytes, Path], None]  # the folder is one that `furnish` has filled
    seeds: Callable[[], Iterator[bytes]]


def furnish(folder: Path) -> None:
    """With the files that the inputs name."""
    shutil.copytree(CONFIG, folder, dirs_exist_ok=True)
    (folder / "scenarios" / "people.csv").write_bytes(next(_tracks()))
    (folder / "maps" / "tiny.pgm").write_bytes(b"P2 3 2 255 0 254 205 254 254 0")


def _from_file(name: str, *readers: Callable[[Path], object]) -> Callable[[bytes, Path], None]:
    def read(data: bytes, folder: Path) -> None:
        if b"phi" not in data.lower():  # it names a module to import
            (folder / name).write_bytes(data)
            for reader in readers:
                with contextlib.suppress(InputError):
                    reader(folder / name)

    return read


def _hear(data: bytes, _: Path) -> None:
    """What can be decoded also goes through two periods of a vehicle."""
    Seal([bytes(32)], "").opened([data], 0)
    try:
        message = FORMS[data[:1] == b"B"].from_bytes(data[1:], "map", READER)
    except ValueError:
        return
    runner = AgentRunner(lambda: make_agent("a", Parameters(), READER))
    runner.set_route(Route(ROUTE))
    for period in range(2):
        runner.play(StepInput(period * 0.05, [message], State(-12.0, 0.0, 0.0, 0.0), admitted=True))


def _messages() -> Iterator[bytes]:
    vehicles = [{"id": "a", "route": ROUTE}, {"id": "b", "route": [[0, -14], [0, 5]], "initial_speed": 0}]
    simulation = Simulation(build_scenario({"vehicles": vehicles}))
    for period in range(42):
        message = simulation.tick().messages["b"]
        message.paths = tuple(simulation.runners["b"].agent.path_manager.paths)
        if period % 10 < 2:
            yield b"NB"[message.brief :][:1] + serialize_message(FORMS[message.brief].to_ros(message, "map"))


def _files(*patterns: str) -> Iterator[bytes]:
    found = (path.read_bytes() for pattern in patterns for path in sorted(ROOT.glob(pattern)))
    return (data for data in found if len(data) < SMALL)


def _scenarios() -> Iterator[bytes]:
    yield from _files("config/scenarios/*.yaml", "config/vehicles/*.yaml", "test/cases/*/*.yaml")
    yield b"tracks: people.csv\nperception: {dropout: 0.1}\nvehicles: [{id: a, route: [[0, 0], [9, 0]]}]"


def _routes() -> Iterator[bytes]:
    yield from _files("config/scenarios/*.csv", "test/cases/maps/*.csv")
    yield "A route\nx (cm);y (cm);z;speed (km/h)\n0,5;0;0;10\n900;1.000,5;1;20\n".encode("utf-16")


def _tracks() -> Iterator[bytes]:
    yield b"time,id,x,y\n0,p,1,2\n0.4,p,1.5,2\n0,q,5,5\n"
    yield b"# people\nt (ms);ID;x_cm;y_cm;yaw [deg];length;width\n500;a;100,5;200;90;4;2\n900;a;120;200;80;4;2\n"


def _maps() -> Iterator[bytes]:
    made = runpy.run_path(str(ROOT / "test" / "helpers" / "small_maps.py"))
    lanelets = made["lanelet2"](lambda x, y: (f'lat="{y / 1e5}" lon="{x / 1e5}"', ""))
    yield from (text.encode() for text in (made["corner"](), made["two_way_bend"](), lanelets, made["commonroad"]()))
    yield from _files("config/maps/*.yaml", "test/cases/*/*.xodr")
    yield (CONFIG / "maps" / "rooms.yaml").read_bytes().replace(b"rooms.png", b"tiny.pgm")
    yield b"levels: {L1: {vertices: [[0, 0, {name: a}], [4, 0, {}]], lanes: [[0, 1, {speed_limit: 0.5}], [1, 0, {}]]}}"
    points = [{"properties": {"id": n}, "geometry": {"type": "Point", "coordinates": [4 * n, 0]}} for n in (0, 1)]
    edge = {"properties": {"id": 2, "startid": 0, "endid": 1}, "geometry": {"type": "MultiLineString"}}
    yield json.dumps({"features": [*points, edge]}).encode()


TARGETS = {
    "messages": Target(_hear, _messages),
    "scenarios": Target(_from_file("scenarios/input.yaml", load_scenario, read_vehicle_file), _scenarios),
    "routes": Target(_from_file("input.csv", lambda path: read_route(str(path), path.parent, None, "", True)), _routes),
    "tracks": Target(_from_file("input.csv", read_tracks), _tracks),
    "maps": Target(_from_file("maps/input.yaml", read_map), _maps),
}
