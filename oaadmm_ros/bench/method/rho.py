"""Which way of choosing rho is best? Each is tuned with the same number of runs, and judged on other scenes."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.method.ablation import FILTERED, Ablated
from oaadmm_ros.bench.method.balancing import BalancedOptimiser, Balancing
from oaadmm_ros.bench.method.ride import TIMEOUT, Crowd, figures, observe
from oaadmm_ros.bench.scenes.common import BODIES, ORDINARY_RADIO, Document, crowded_junction
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import EFFORT

Setting = dict[str, float]

DEFAULT, FIXED, BALANCED, ADAPTIVE = "the default", "fixed ρ", "residual balancing", "φ and μ"
_RHO: dict[str, tuple[float, float, float]] = {"rho_scale": (0.5, 5.0, 100.0)}
# The least, the first that is tried, and the most.
RANGES: dict[str, Mapping[str, tuple[float, float, float]]] = {
    FIXED: _RHO,
    BALANCED: _RHO
    | {"step": (1.02, 2, 3), "tolerance": (1.5, 10, 30), "dual_weight": (1e-3, 1, 3), "span": (2, 10, 50)},
    ADAPTIVE: _RHO
    | {
        "phi_distance": (0.5, Parameters.phi_distance, 4),
        "phi_exponent": (0.5, Parameters.phi_exponent, 4),
        "phi_min": (0.003, Parameters.phi_min, 1),
        "phi_max": (1, Parameters.phi_max, 10),
        "eta": (0.1, Parameters.eta, 0.98),
    },
}
NEARBY = 0.15  # of a range, in its logarithm: the spread of the later tries round the best so far
FAILURE = 10.0  # s for a contact or an unfinished trip
FIRST_HELD_OUT = 100  # seed


def _junction(seed: int, count: int = 6, speed: float = 4.0) -> Document:
    document: Document = crowded_junction(count, seed)
    document |= {"seed": seed, "parameters": {"speed": speed}}
    for vehicle in document["vehicles"]:
        vehicle["route"] |= {"entry": vehicle["route"]["entry"] * speed / 4, "exit": 4 * speed}
    return document


def _other_sizes(seed: int) -> Document:
    document, chance = _junction(seed), random.Random(f"sizes/{seed}")
    return document | {"vehicles": [vehicle | chance.choice(BODIES[1:3]) for vehicle in document["vehicles"]]}


def _changing(seed: int) -> Document:
    """Vehicles keep appearing, and hear of each other only shortly before the junction."""
    document, chance = _junction(seed, 8), random.Random(f"changing/{seed}")
    for number, vehicle in enumerate(document["vehicles"]):
        vehicle["route"]["entry"], vehicle["start_time"] = 20, round(number // 4 * 4 + chance.uniform(0, 2), 2)
    return document | {"parameters": {"range": 30}}


HELD_OUT: dict[str, Callable[[int], Document]] = {
    "as tuned": _junction,
    "10 m/s": lambda seed: _junction(seed, speed=10),
    "other sizes": _other_sizes,
    "twelve cars": lambda seed: _junction(seed, 12),
    "changing": _changing,
    "lossy radio": lambda seed: _junction(seed) | ORDINARY_RADIO,
}


class _Balanced(Ablated):
    def __init__(self, document: Document, rho_scale: float, **balancing: float) -> None:
        self._balancing = Balancing(**balancing)
        super().__init__(document, "admm", FILTERED, rho_scale=rho_scale)

    def make_optimiser(self, vehicle: Parameters) -> Optimiser:
        return BalancedOptimiser(vehicle, self._balancing)


def drive(document: Document, policy: str, setting: Setting) -> Crowd:
    document = document | {"timeout": TIMEOUT}
    if policy == BALANCED:
        return observe(_Balanced(document, **setting))
    return observe(Ablated(document, "admm" if policy == FIXED else "oaadmm", FILTERED, **setting))


def cost(crowd: Crowd) -> float:
    """What the MPC itself minimises, in s for each vehicle: the delay, and the effort at its price."""
    found = figures([crowd])
    failures = found["contacts"] + found["unfinished"]
    return found["delay"] + EFFORT * found["effort"] / Parameters.max_acceleration**2 + FAILURE * failures


def tune(ranges: Mapping[str, Any], costs: Callable[[Setting], list[float]], tries: int) -> Setting:
    """The first half of the tries is spread over the ranges, and the second keeps near the best."""
    chance, (low, first, high) = np.random.default_rng(0), np.log(list(ranges.values())).T
    wide = tries // 2
    shares = (chance.permuted(np.tile(np.arange(wide), (len(ranges), 1)), axis=1).T + 0.5) / wide
    best, least = first, math.inf

    def setting(point: np.ndarray) -> Setting:
        return {name: float(f"{value:.3g}") for name, value in zip(ranges, np.exp(point), strict=True)}

    for number, point in enumerate([first, *(low + shares * (high - low)), *[first] * (tries - wide - 1)]):
        if number > wide:
            point = np.clip(best + chance.normal(0, NEARBY * (high - low)), low, high)
        if (found := sum(costs(setting(point)))) < least:
            best, least = point, found
    return setting(best)


def _costs(documents: Sequence[Document], policy: str, setting: Setting) -> list[float]:
    return [cost(crowd) for crowd in in_parallel(drive, [(d, policy, setting) for d in documents], policy)]


def _with_error(values: np.ndarray) -> tuple[float, float]:
    """The mean, and twice its standard error."""
    return float(values.mean()), 2 * float(values.std(ddof=1)) / math.sqrt(values.size)


def run(quick: bool) -> Result:
    tries, tuned_on, seeds, kinds = (2, 1, 2, list(HELD_OUT)[:1]) if quick else (16, 4, 6, list(HELD_OUT))
    scenes, settings = [_junction(seed) for seed in range(tuned_on)], {DEFAULT: Setting()}
    for policy, ranges in RANGES.items():
        settings[policy] = tune(ranges, partial(_costs, scenes, policy), tries)
    held_out = [HELD_OUT[kind](FIRST_HELD_OUT + seed) for kind in kinds for seed in range(seeds)]
    costs = {p: np.reshape(_costs(held_out, p, setting), (len(kinds), seeds)) for p, setting in settings.items()}
    more = {policy: costs[policy] - costs[DEFAULT] for policy in RANGES}

    rows = [[p, *each.mean(axis=1).tolist(), float(each.mean())] for p, each in costs.items()]
    for row in rows:
        row.append("{:+.3f} ± {:.3f}".format(*_with_error(more[row[0]])) if row[0] in more else None)
    text = table(["Cost, s", *kinds, "All", "Against the default"], rows)
    named = [[p, ", ".join(f"{name} {value:g}" for name, value in settings[p].items())] for p in RANGES]
    text += "\n" + table(["", "Best setting"], named)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for place, (policy, each) in enumerate(more.items()):
            means, errors = zip(*map(_with_error, [*each, each]), strict=True)
            axes.errorbar(np.arange(len(means)) + (place - 1) / 6, means, errors, fmt="o", capsize=3, label=policy)
        axes.axhline(0, color="grey")
        axes.set_xticks(range(len(kinds) + 1), [*kinds, "all"])
        axes.set(ylabel="cost a vehicle, less the default's, s")
        axes.legend()

    data = {"settings": settings, "scenes": kinds, "costs": {policy: each.tolist() for policy, each in costs.items()}}
    return Result(data, text, draw, safe=bool((costs[DEFAULT] < FAILURE).all()))
