"""Checks the models in this folder exhaustively with Spin. `make verify` runs it; docs/safety.md says what they cover.

With --faults it breaks each rule of the models in turn, and demands that a check fails.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
NO_SPIN = "The checks need Spin and a C compiler: `apt-get install spin gcc`, or see https://spinroot.com."


class Check(NamedTuple):
    title: str
    model: str
    bounds: str
    compiled: str = "-DSAFETY"
    options: str = ""


class Fault(NamedTuple):
    """A rule that is broken by replacing a text in a file, and the check that has to show it."""

    title: str
    file: str
    text: str
    broken: str
    check: Check | None  # None: no property fails without the rule, so just the comparison with the code shows it


FAIRLY = "-DNFAIR=3", "-a -f"
COUNTS = Check("promises and mishaps", "pair.pml", "PROMISES=3 CHANGES=0 MISHAPS=2")
PATHS = Check("two new paths", "pair.pml", "PROMISES=2 CHANGES=2 MISHAPS=0")
MIXED = Check("a new path and a mishap", "pair.pml", "PROMISES=1 CHANGES=1 MISHAPS=1")
SETTLING = Check("settling after mishaps", "pair.pml", "SETTLING PROMISES=1 CHANGES=0 MISHAPS=2", *FAIRLY)
SETTLING_PATHS = Check("settling on a new path", "pair.pml", "SETTLING PROMISES=1 CHANGES=1 MISHAPS=0", *FAIRLY)
CYCLES = Check("three get through", "cycle.pml", "NEW_TICKETS=1")
ENDING = Check("three never swap for ever", "cycle.pml", "NEW_TICKETS=1", "-DNP", "-l")
CHECKS = PATHS, MIXED, COUNTS, SETTLING, SETTLING_PATHS, CYCLES, ENDING

RULES, VEHICLE, ORDER = "right_of_way.pml", "vehicle.pml", "order.pml"
FAULTS = (
    Fault("rule 1", RULES, "OFFERED -> OPEN", "OFFERED -> OFFERED", COUNTS),
    Fault("rule 2", RULES, "OPEN && zone.given == 0", "OPEN", COUNTS),
    Fault("rule 3", RULES, "zone.received + 1", "zone.given + 1", SETTLING),
    Fault("rule 4", RULES, "-> LEADS : OPEN", "-> OPEN : OPEN", SETTLING),
    Fault("rule 5", RULES, "zone.received > zone.given", "zone.received >= zone.given", COUNTS),
    Fault("rule 6", RULES, ":: their_received > zone.given ->", ":: false ->", None),
    Fault(
        "promises outlast a parting", VEHICLE, "part(v) { drop_zones(v, true)", "part(v) { drop_zones(v, false)", COUNTS
    ),
    Fault("and bind at once", VEHICLE, "v.promised[z] -> OPEN", "v.promised[z] -> OFFERED", MIXED),
    Fault("giving way ends a hold", VEHICLE, ":: v.their_offer -> fall", ":: false -> fall", PATHS),
    Fault("a new path waits for its answer", VEHICLE, "|| v.acknowledged >= v.offer ||", "|| true ||", None),
    Fault("a new path's zones bind", VEHICLE, "come_into_force(v.right[z]);", "", PATHS),
    Fault("only a leader stays ahead", VEHICLE, "unanswered && leading", "unanswered", PATHS),
    Fault("a leader has yielded nowhere", VEHICLE, " && YIELDS_NOWHERE(v))", ")", PATHS),
    Fault("an unheard path has a stop", VEHICLE, "v.unheard = 1", "v.unheard = 0", PATHS),
    Fault("old messages are dropped", VEHICLE, "(m.newer ||", "(true ||", PATHS),
    Fault("a restart voids what was said", VEHICLE, "m.reader == v.incarnation", "true", COUNTS),
    Fault("a goodbye retires both selves", VEHICLE, "| m.incarnation |", "| m.incarnation && !m.departed |", SETTLING),
    Fault("a queue hands its ticket on", ORDER, "(leaders) + 1", "(own)", CYCLES),
    Fault("names break a tie", ORDER, "(their_name) < (name)", "false", CYCLES),
)


def copy_models(folder: Path, fault: Fault | None = None) -> None:
    for model in HERE.glob("*.pml"):
        shutil.copy(model, folder)
    if fault:
        text = (folder / fault.file).read_text()
        if text.count(fault.text) != 1:
            raise ValueError(f"{fault.file} has {fault.text!r} {text.count(fault.text)} times, and not once")
        (folder / fault.file).write_text(text.replace(fault.text, fault.broken))


def verify(check: Check, fault: Fault | None = None) -> tuple[int, str]:
    """The number of states, and what is wrong, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        copy_models(Path(folder), fault)
        for command in (
            ["spin", "-a", *(f"-D{bound}" for bound in check.bounds.split()), check.model],
            [os.environ.get("CC", "cc"), "-O1", "-w", "-DNOREDUCE", check.compiled, "-o", "pan", "pan.c"],
            ["./pan", "-m1000000", "-w25", "-n", *check.options.split()],
        ):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    states = re.search(r"(\S+) states, stored", done.stdout)
    errors = re.search(r"pan:1: (.{1,100})", done.stdout)
    if not states or (not errors and re.search("too small|not completed|out of memory", done.stdout)):
        raise RuntimeError(f"{check.title}: the search was not exhaustive:\n{done.stdout}")
    return int(float(states[1])), errors[1] if errors else ""


def _check_all(pool: ThreadPoolExecutor) -> bool:
    passed = True
    for check, (states, error) in zip(CHECKS, pool.map(verify, CHECKS), strict=True):
        print(f"{check.title:28}{check.bounds:42}{states:>11,} states  {error or 'holds'}", flush=True)
        passed &= not error
    return passed


def _break_each(pool: ThreadPoolExecutor) -> bool:
    faults, passed = [(fault.check, fault) for fault in FAULTS if fault.check], True
    for (_, fault), (_, error) in zip(faults, pool.map(lambda job: verify(*job), faults), strict=True):
        print(f"{fault.title:34}{error[:60] or 'NOT NOTICED'}", flush=True)
        passed &= bool(error)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", action="store_true", help="break each rule instead")
    work = _break_each if parser.parse_args().faults else _check_all
    if not shutil.which("spin"):
        sys.exit(NO_SPIN)
    with ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), 4)) as pool:
        return int(not work(pool))


if __name__ == "__main__":
    sys.exit(main())
