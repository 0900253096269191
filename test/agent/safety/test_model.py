"""The models in verify/ do what the code does. `make verify` checks the models themselves."""

import inspect
import re
import runpy
import shutil
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest
from model_replay import ARM, CAR, ROLES, Vehicle, first_difference, straight
from support import ROOT

from oaadmm_ros.agent.comms.neighbours import Neighbourhood
from oaadmm_ros.agent.coordination import ranking
from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.coordination.order import PassingOrder
from oaadmm_ros.agent.messages import Link
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.guard import Guard
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.schedule import Tickets
from oaadmm_ros.road.zones import find_zones

CHECKER = SimpleNamespace(**runpy.run_path(str(ROOT / "verify" / "check.py")))
RANDOM_RUNS = "-DTRACE", "-DPROMISES=6", "-DCHANGES=0", "-DMISHAPS=0", "pair.pml"


def printed_by(folder, fault=None):
    """The table of the rules, and the random runs."""
    if not shutil.which("spin"):
        pytest.skip(CHECKER.NO_SPIN)
    CHECKER.copy_models(folder, fault)
    commands = [["spin", "-T", "-n1", *arguments] for arguments in (["tables.pml"], RANDOM_RUNS)]
    texts = [subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout for command in commands]
    return [[line for line in text.splitlines() if re.match("[A-Z_]+( |$)", line)] for text in texts]


def follows(own, leaders, theirs, their_name):
    """Vehicle 1, which queues behind one and crosses another. The model counts tickets in halves of a second."""

    def rival(path, ticket, name):
        tickets = Tickets([-9.0], [ticket // 2 + ticket % 2 * ranking.BEHIND])
        message = SimpleNamespace(tickets=tickets, station=0.0, goal=np.inf, vehicle_id=name, incarnation=0)
        (zone,) = find_zones(straight(-2 * ARM, 0, length=3 * ARM), path)
        return ranking.Rival(SimpleNamespace(message=message, link=Link(1, {0: ()})), zone)

    leader, other = (
        rival(straight(-ARM, 0), leaders, "0"),
        rival(straight(-ARM * 1j, np.pi / 2), theirs, str(their_name)),
    )
    area = ConflictArea(other.zone.entries[0], other.zone.clears[0], True, due=own // 2)
    order = PassingOrder(("1", 0), CAR, None)
    order.tickets = ranking.rank([area], [], [leader], [], 0.0, np.inf, np.inf)
    return [order.follows(SimpleNamespace(neighbour=other.neighbour), RightOfWay(other.zone, 0))]


def outcome(rule, *numbers):
    if rule == "FOLLOWS":
        return follows(*numbers)
    right = RightOfWay(None, 0, ROLES[numbers[0]], *numbers[1:3])
    getattr(right, rule.lower())(*numbers[3:])
    return [ROLES.index(right.role), right.given, right.received]


def wrong_row(table):
    for line in table:
        (rule, *given), expected = (part.split() for part in line.split(":"))
        if outcome(rule, *map(int, given)) != list(map(int, expected)):
            return line
    return None


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return printed_by(tmp_path_factory.mktemp("models"))


def test_each_rule_has_the_same_outcome_from_every_small_state(printed):
    assert (len(printed[0]) > 1000, wrong_row(printed[0])) == (True, None)


def test_the_real_classes_know_what_the_model_does_after_each_event(printed):
    assert {line.split()[0] for line in printed[1]} >= {"GIVE_WAY", "TAKE_UP", "PART", "RESTART", "DEPART", "ABANDON"}
    assert (printed[1].count("BEGIN"), first_difference(printed[1])) == (200, None)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("fault", CHECKER.FAULTS, ids=lambda fault: fault.title)
def test_a_rule_that_is_broken_in_the_model_shows(tmp_path, fault):
    table, runs = printed_by(tmp_path, fault)
    assert wrong_row(table) or first_difference(runs)


CODE_FAULTS = [
    (RightOfWay, "come_into_force", "= OPEN", "= OFFERED"),
    (RightOfWay, "stay_ahead", " and self.given == 0", ""),
    (RightOfWay, "give_way", "self.received + 1", "self.given + 1"),
    (RightOfWay, "hear", "= LEADS if", "= OPEN if"),
    (RightOfWay, "hear", "self.received > self.given", "self.received >= self.given"),
    (RightOfWay, "hear", "if their_received > self.given:", "if False:"),
    (Guard, "update", "self._own.remember(self.pairs[key].promises)", "pass"),
    (PairConflicts, "compare_paths", "Role.OPEN if count else ", ""),
    (PairConflicts, "give_way", "other.fall_back()", "pass"),
    (PairConflicts, "may_take_up", " or not heard", ""),
    (PairConflicts, "take_up", "right.come_into_force()", "pass"),
    (PairConflicts, "kept_leads", "not self._leads_everywhere()", "not self.present"),
    (PairConflicts, "_leads_everywhere", " and not given", ""),
    (PairConflicts, "stop_on_unheard_road", "self._route_entry if", "math.inf if"),
    (Neighbourhood, "_take", "neighbour and message.sequence <=", "False and 0 <="),
    (Neighbourhood, "_take", "self._retire(key - 1, now)", "pass"),
    (Neighbourhood, "become", "neighbour.link = _NO_LINK", "pass"),
    (Neighbourhood, "_store", "self._retire(message.incarnation - 1, now)", "pass"),
    (ranking, "_follow", "ticket + BEHIND", "-1"),
    (PassingOrder, "follows", "other.vehicle_id,", "'9',"),
]


@pytest.mark.parametrize(("owner", "name", "text", "broken"), CODE_FAULTS)
def test_a_rule_that_is_broken_in_the_code_shows(monkeypatch, printed, owner, name, text, broken):
    function, made = getattr(owner, name), {}
    source = textwrap.dedent(inspect.getsource(function))
    assert text in source
    exec(source.replace(text, broken), vars(sys.modules[function.__module__]), made)
    monkeypatch.setattr(owner, name, made[name])
    assert wrong_row(printed[0]) or first_difference(printed[1])


def played(events):
    """Each event has the vehicle's number, and perhaps a choice."""
    vehicles = [Vehicle(0), Vehicle(1)]
    for event, who, *choice in map(str.split, events.split(", ")):
        vehicles[int(who)].play(event, int(*choice), vehicles[1 - int(who)])
    return [next(iter(vehicle.guard.pairs.values()), None) for vehicle in vehicles]


@pytest.mark.parametrize(
    "events",
    [
        "HEAR 0, HEAR 1, GIVE_WAY 1 0, HEAR 0, GIVE_WAY 0 0, KEEP 0, PART 0, HEAR 0, HEAR_KEPT 1",
        "HEAR 1, PROPOSE 0, GIVE_WAY 1 0, PROPOSE 1, HEAR 0, TAKE_UP 0 1, GIVE_WAY 0 2, HEAR 1, TAKE_UP 1 1, HEAR 0",
    ],
    ids=["a promise arrives after a parting", "both take up a path unanswered"],
)
def test_what_the_checker_found_leaves_one_leader(events):
    assert sum(right.goes_first for pair in played(events) for right in pair.present) == 1


def test_a_goodbye_also_ends_the_self_from_before_a_restart():
    assert played("HEAR 0, RESTART 1, DEPART 1, HEAR 0")[0] is None
