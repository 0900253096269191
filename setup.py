"""pip's way into CMakeLists.txt. colcon does not use this file."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parent.resolve()
runpy.run_path(str(ROOT / "ros_wheel.py"))["setup"]([ROOT])
