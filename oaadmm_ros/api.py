"""The names that programs may rely on, beside oaadmm_ros.admm and oaadmm_ros.msg. See docs/api.md."""

from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.scenario_file import build_scenario, load_scenario

__all__ = ["InputError", "build_scenario", "load_scenario", "simulate"]
