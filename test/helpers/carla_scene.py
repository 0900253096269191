"""The scene that the CARLA tests drive, and the process that stands in for the bridge."""

import sys
from contextlib import contextmanager

from support import ROOT

from oaadmm_ros.config.share import config_folder
from oaadmm_ros.nodes.launching.supervisor import start, stop_all

TEE = config_folder() / "maps" / "tee.xodr"
ESCORT = {"length": 4.3, "width": 1.68, "wheelbase": 2.39, "speed": 5}
TRIPS = {
    "a": ([-17, -1.75], [14, -1.75]),
    "b": ([1.75, -17], [-14, 1.75]),
    "c": ([17, 1.75], [-1.75, -14]),
    "d": ([-25, -1.75], [-1.75, -14]),
}


@contextmanager
def stand_in(folder, environment, pause=0.0, steering_gain=0.7):
    arguments = folder / "objects.json", TEE, pause, steering_gain, folder / "bridge.json"
    bridge = start(
        [sys.executable, str(ROOT / "test" / "helpers" / "bridge_stand_in.py"), *map(str, arguments)], environment
    )
    try:
        yield
    finally:
        stop_all([bridge], 30)
