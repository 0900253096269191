"""Starts the vehicle node. Only if it is given a scenario does that load the simulator."""

from dataclasses import asdict
from functools import partial

from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.support import run_node
from oaadmm_ros.nodes.vehicle import Setup, VehicleNode


def _setup(settings: NodeSettings, name: str) -> Setup:
    if not settings.scenario:
        return Setup()
    from oaadmm_ros.sim.faulty_runner import FaultyRunner
    from oaadmm_ros.sim.scenario_file import load_scenario

    scenario = load_scenario(settings.scenario)
    own = next((participant for participant in scenario.cooperative if participant.id == name), None)
    if own is None:
        raise InputError(f"{settings.scenario}: no cooperative vehicle has the id {name!r}")
    place = own.start[:2] if own.start else own.route.place(0)
    return Setup(place, asdict(own.parameters), partial(FaultyRunner, scenario=scenario, participant=own))


def main() -> int:
    return run_node(lambda: VehicleNode(_setup), VehicleNode.work)
