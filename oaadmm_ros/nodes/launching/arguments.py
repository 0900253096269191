"""The arguments of the launch files."""

from dataclasses import dataclass

from oaadmm_ros.config.parameters import GRIDS, METHODS
from oaadmm_ros.config.settings import setting


@dataclass(frozen=True)
class FleetArguments:
    scenario: str = setting("demo", "A scenario file, or the name of an example")
    out: str = setting("out/run", "The folder for the outputs")
    rviz: bool = setting(False, "Also start the marker node and rviz2")
    realtime: bool = setting(False, "Run freely on the wall clock instead of in lockstep")
    respawn: bool = setting(False, "With realtime, restart a vehicle node that dies")
    method: str = setting("scenario", "How conflicts are settled", choices=("scenario", *METHODS))
    grid: int = setting(0, "Cells a side for ampip and tdcr; 0 keeps the scenario's", choices=(0, *GRIDS))
    discovery: str = setting("localhost", "How far DDS looks for other nodes", choices=("localhost", "subnet"))


@dataclass(frozen=True)
class VehicleArguments:
    params: str = setting("", "The vehicle's parameter file; by default the example, config/vehicle.yaml")
    rviz: bool = setting(False, "Also start the marker node and rviz2")


@dataclass(frozen=True)
class GazeboArguments:
    scenario: str = setting("gazebo", "A scenario file, or the name of an example")
    gui: bool = setting(True, "Show Gazebo's window")
    rviz: bool = setting(False, "Also start the marker node and rviz2")
    files: str = setting("", "A new folder for the world, the bridge's topics and the parameter files, to keep them")


@dataclass(frozen=True)
class CarlaArguments:
    scenario: str = setting("town07", "A scenario file, or the name of an example")
    out: str = setting("out/carla", "The folder for the outputs")
    rviz: bool = setting(False, "Also start the marker node and rviz2")
    bridge: bool = setting(True, "Also start carla_ros_bridge and carla_spawn_objects")
    host: str = setting("localhost", "The CARLA server")
    port: int = setting(2000, "Its port", "", 1, 65535)
    town: str = setting("", "The town to load; by default the name of the scenario's map, or else Town07")
    blueprint: str = setting("vehicle.audi.a2", "The model of every vehicle")
    spawn_height: float = setting(
        0.6, "z at which vehicles are dropped, unless the map's road is higher", "m", -1000, 9000
    )
    spawn_file: str = setting("", "Where to write the objects file; by default a temporary file")
    steering_gain: float = setting(1.0, "First guess of the true wheel angle over the nominal one", "", 0.1, 3)
