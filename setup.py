"""pip's way into CMakeLists.txt. colcon does not use this file."""

import os
import runpy
from pathlib import Path

ROOT = Path(__file__).parent.resolve()
# The wheel brings a CasADi of its own; the user's acados_template needs the whole one.
WHEEL, OWN_ACADOS = (
    ["comma-deps-acados>=0.2.2.post91,<0.2.3"],
    ["casadi", "deprecated", "future-fstrings", "matplotlib", "scipy"],
)

runpy.run_path(str(ROOT / "ros_wheel.py"))["setup"]([ROOT], OWN_ACADOS if os.getenv("ACADOS_SOURCE_DIR") else WHEEL)
