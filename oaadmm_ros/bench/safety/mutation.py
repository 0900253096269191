"""Looks for contact by mutating the scenes in which the bodies came closest."""

import json
import random

from oaadmm_ros.bench.harness import in_parallel
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.hazards import mutated
from oaadmm_ros.bench.trial import Outcome, trial
from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.scenario_file import build_scenario

Run = tuple[Document, Outcome]


def closest(runs: list[Run], count: int) -> list[Run]:
    """Of each kind in turn, so that one kind does not crowd out the others. A gap that was placed does not count."""
    by_kind: dict[str, list[Run]] = {}
    for run in sorted((run for run in runs if run[1].closed_in), key=lambda run: run[1].min_gap or 0.0):
        by_kind.setdefault(run[0]["title"], []).append(run)
    ranked = [(place, run) for same_kind in by_kind.values() for place, run in enumerate(same_kind)]
    return [run for _, run in sorted(ranked, key=lambda entry: entry[0])[:count]]


def _is_valid(document: Document) -> bool:
    try:
        build_scenario(document)
    except InputError:
        return False
    return True


def search(runs: list[Run], generations: int, parents: int, children: int) -> list[Run]:
    """Returns the new runs. Each generation descends from the closest of all runs so far."""
    chance = random.Random("search")
    found: list[Run] = []
    seen = {json.dumps(document) for document, _ in runs}
    for generation in range(generations):
        variants = (
            mutated(document, chance) for document, _ in closest(runs + found, parents) for _ in range(children)
        )
        new = {text: one for one in variants if (text := json.dumps(one)) not in seen and _is_valid(one)}
        seen |= new.keys()
        outcomes = in_parallel(trial, [(one, {}) for one in new.values()], f"search {generation + 1}")
        found += zip(new.values(), outcomes, strict=True)
    return found
