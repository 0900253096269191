"""Plays the events of verify/pair.pml on the real neighbourhood and guard, with real paths."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from oaadmm_ros.agent.comms.departure import Departure
from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbourhood
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, State
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.agent.safety import first_contact
from oaadmm_ros.agent.safety.commitment import Offer
from oaadmm_ros.agent.safety.guard import Guard
from oaadmm_ros.agent.safety.right_of_way import Role
from oaadmm_ros.agent.values import Situation, SpeedLimit
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import FORECAST_POINTS, PLAN_POINTS
from oaadmm_ros.road.path import Path

CAR, FORK, ARM = Parameters(), 2.0, 10.0
ROLES = [None, *Role]  # by their numbers in the model
ZONES = [(1, 1), (1, 2), (2, 1), (2, 2)]


def straight(start, heading, version=1, length=2 * ARM):
    points = start + np.arange(0, length, 0.5) * np.exp(1j * heading)
    poses = np.column_stack((points.real, points.imag, np.full(len(points), heading)))
    route = np.column_stack((poses[[0, -1], :2], np.full(2, CAR.width / 2)))
    return Path.through(poses, version, 0.0, CAR.length, CAR.width, CAR.tracking_error).with_route(route)


# Both stand well before a crossing, so they can always give way. A new path is the old one under another number.
PATHS = [[None, *(straight(-ARM * 1j**side, side * np.pi / 2, version) for version in (1, 2))] for side in (0, 1)]


class Vehicle:
    def __init__(self, side):
        self.name, self.paths, self.incarnation = f"v{side}", PATHS[side], 10 * side + 10
        self.neighbourhood, self.kept, self.goodbye = Neighbourhood(self.name, self.incarnation, CAR), None, None
        state, motion = State(*self.paths[1].boxes[0, :3], 0.0), Motion(0.0, 0.0, InFlight(), CAR)
        self.situation = Situation(0.0, 0.0, 0.05, 0.0, state, motion, None, SpeedLimit(9, False, ""), False)
        self._start()

    def _start(self):
        self.path, self.offer, self.sequence = self.paths[1], None, 0
        self.guard = Guard(self.incarnation, CAR, self.path, self.neighbourhood)

    def period(self, messages=(), in_front=False):
        self.neighbourhood.receive(messages, self.situation)
        with patch.object(first_contact, "is_behind_in_lane", lambda *_: in_front):
            for _ in range(2):  # paths are compared a few at a time
                self.guard.update(self.situation, NO_OBJECTS, self.offer)
        self.duties = self.guard.bind(self.situation)

    def message(self):
        if self.goodbye:
            return replace(self.goodbye, sequence=self._next_sequence())
        paths, (x, y, *_) = (self.path, self.offer.path) if self.offer else (self.path,), self.situation.state
        names = {"vehicle_id": self.name, "incarnation": self.incarnation, "sequence": self._next_sequence()}
        zeros = dict.fromkeys(("stamp", "station", "speed", "lookahead", "top_speed", "stopping_distance"), 0.0)
        return Negotiation(
            **names | zeros | {"x": x, "y": y, "hardest_braking": 4.0, "weight": 1.0, "range": CAR.range},
            regions=frozenset(),
            protocol=self.neighbourhood.foreign.protocol,
            path_versions=tuple(path.version for path in paths),
            paths=paths,
            plan=np.zeros((PLAN_POINTS, 3), np.float32),
            forecast=np.zeros(FORECAST_POINTS, np.float32),
            links={key: replace(n.reply) for key, n in self.neighbourhood.members.items()},
        )

    def _next_sequence(self):
        self.sequence += 1
        return self.sequence

    def play(self, event, choice, other):
        if event == "KEEP":
            self.kept = self.message()
        elif event in ("HEAR", "HEAR_KEPT"):
            message = other.message() if event == "HEAR" else other.kept
            self.period([message] * bool(message and not self.goodbye), choice)
        else:
            getattr(self, f"_{event.lower()}")(choice)
            self.period(in_front=choice and event == "RESTART")

    def _give_way(self, zone):
        (pair,) = self.guard.pairs.values()
        self.guard.give_way(pair, *pair.rights[ZONES[zone]], self.situation.motion)

    def _propose(self, _):
        self.offer = Offer(self.paths[2], FORK, 0.0, needed=True, off_route=False)

    def _abandon(self, _):
        self.offer = None

    def _take_up(self, unanswered):
        for neighbour in self.neighbourhood.members.values():
            neighbour.silence = 2 * UNANSWERED * unanswered
        if self.guard.take_up(self.situation):
            self.path, self.offer = self.offer.path, None

    def _part(self, _):
        members = self.neighbourhood.members.values()
        self.neighbourhood.receive([replace(n.message, sequence=10**6, x=1e4) for n in members], self.situation)

    def _restart(self, _):
        self.incarnation += 1
        self.neighbourhood.become(self.incarnation)
        self._start()

    def _depart(self, _):
        self.goodbye = Departure(self.message()).say(0.0, ())
        self._part(_)

    @property
    def knowledge(self):
        """As `report` prints it."""
        pair, numbers = next(iter(self.guard.pairs.values()), None), []
        for versions in ZONES:
            right = pair and next(iter(pair.rights.get(versions, ())), None)
            numbers += [ROLES.index(right.role), right.given, right.received] if right else [0, 0, 0]
        acknowledged, stops = pair.neighbour.link.heard_path if pair else 0, any(d.unheard for d in self.duties)
        return [self.path.version, len(self.guard.pairs), acknowledged, int(stops), *numbers]


def first_difference(lines):
    """Between the model's random runs and the code: the events of that run so far, and what the code knows."""
    for line in lines:
        if line == "BEGIN":
            vehicles, run = [Vehicle(0), Vehicle(1)], []
            for vehicle in vehicles:
                vehicle.period()
            continue
        run.append(line)
        event, who, choice, _, *expected = line.split()
        vehicle = vehicles[int(who)]
        try:
            vehicle.play(event, int(choice), vehicles[1 - int(who)])
        except (KeyError, ValueError) as error:
            return [*run, repr(error)]
        if vehicle.knowledge != list(map(int, expected)):
            return [*run, vehicle.knowledge]
    return None
