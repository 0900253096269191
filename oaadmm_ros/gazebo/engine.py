"""Finds Gazebo, and runs its server in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from oaadmm_ros.errors import MachineError
from oaadmm_ros.gazebo.world_file import PHYSICS_STEPS
from oaadmm_ros.nodes.launching.supervisor import stop_all

PREFIX = "OAADMM_GAZEBO"
_OF_THIS_PYTHON = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")


def gazebo_python() -> Path:
    python = Path(os.environ.get(PREFIX) or Path(sys.prefix, "gazebo"), "bin", "python").absolute()
    if not python.exists():
        raise MachineError(
            f"there is no Gazebo in {python.parents[1]}; run `make gazebo`, "
            f"or set {PREFIX} to a conda environment that has Gazebo 10 with its Python bindings"
        )
    return python


class Engine:
    def __init__(self, world: Path, names: list[str]) -> None:
        python, (answers, theirs) = gazebo_python(), os.pipe()
        environment = {key: value for key, value in os.environ.items() if key not in _OF_THIS_PYTHON}
        # Gazebo keeps its logs and settings under HOME.
        environment |= {"GZ_IP": "127.0.0.1", "GZ_RELAY": "", "HOME": str(world.parent)}
        command = [str(part) for part in (python, "-I", Path(__file__).with_name("server.py"), theirs, world, *names)]
        self._process = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, pass_fds=[theirs], text=True, start_new_session=True
        )
        os.close(theirs)
        self._answers = os.fdopen(answers)

    def step(self, twists: dict[str, Any], moves: dict[str, Any]) -> dict[str, Any]:
        """One control period. Returns each car's true pose, and its odometry."""
        assert self._process.stdin is not None
        try:
            request = json.dumps({"steps": PHYSICS_STEPS, "twists": twists, "moves": moves})
            os.write(self._process.stdin.fileno(), f"{request}\n".encode())
            return json.loads(self._answers.readline())
        except (OSError, ValueError) as error:
            raise MachineError(f"Gazebo has ended with status {self._process.wait()}; its words are above") from error

    def close(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        self._answers.close()
        stop_all([self._process])
