"""Reads and checks a scenario, so that every fault in it is named before anything starts."""

import itertools
import logging
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.agent.comms.foreign import protocol_of
from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.names import checked_id
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.routes import read_pair
from oaadmm_ros.config.settings import as_list, known_keys, present_keys, read_settings, settings_of, show
from oaadmm_ros.config.text import is_markup, read_text, relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road import junction
from oaadmm_ros.road.line import standing_line
from oaadmm_ros.road.maps.xml_input import MAX_MAP_BYTES
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.commonroad_scenario import from_commonroad
from oaadmm_ros.sim.events import GO, LEAVE, STOP, Event, check_sequence
from oaadmm_ros.sim.participant_keys import ParticipantReader
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import MAX_VEHICLES, Flow, Mismatch, Noise, Participant, PerceptionFaults, Scenario
from oaadmm_ros.sim.tracks import Recording, read_tracks
from oaadmm_ros.sim.ways import Ways

_SECTIONS = (
    "map",
    "map_origin",
    "network",
    "mismatch",
    "noise",
    "perception",
    "tracks",
    "parameters",
    "vehicles",
    "flows",
    "events",
)
_VEHICLE_KEYS = [*settings_of(Participant), *settings_of(Parameters)]


def load_scenario(path: str | Path, **overrides: Any) -> Scenario:
    """`overrides` are parameters that every vehicle gets, whatever the file says."""
    if is_markup(Path(path)):
        text = read_text(Path(path), MAX_MAP_BYTES)
        with located(path):
            document, obstacles = from_commonroad(text)
            scenario = build_scenario(document, **overrides)
        return replace(scenario, participants=(*scenario.participants, *obstacles), map_file=Path(path).absolute())
    document = read_document(Path(path))
    with located(path):
        return build_scenario(document, Path(path).parent, **overrides)


def build_scenario(document: Any, folder: str | Path = ".", **overrides: Any) -> Scenario:
    """The same from a mapping with a scenario file's keys; paths in it start at `folder`."""
    if not isinstance(document, Mapping):
        raise InputError(f"expected a scenario, with keys such as vehicles, not {show(document)}")
    return _Reader(document, Path(folder), overrides).scenario()


def read_network(given: Any, where: str = "network.") -> Network:
    keys = present_keys(given, [*settings_of(Network), "outages"], where)
    outages = []
    for i, outage in enumerate(as_list(keys.get("outages", []), f"{where}outages")):
        start, end = read_pair(outage, f"{where}outages[{i}]", "[start, end]")
        if end < start:
            raise InputError(f"{where}outages[{i}]: ends at {end:g} s, before it starts at {start:g} s")
        outages.append((start, end))
    return Network(**read_settings(Network, keys, where), outages=tuple(outages))


def _recorded(name: str, recording: Recording) -> Participant:
    line = standing_line(*recording.poses[0].tolist())
    fastest = (np.hypot(*np.diff(recording.poses[:, :2], axis=0).T) / np.diff(recording.times)).max(initial=0.0)
    size: dict[str, Any] = {
        "length": recording.length,
        "width": recording.width,
        "wheelbase": max(min(recording.length / 2, 15), 0.02),
    }
    return Participant(
        id=name,
        route=Route(line.points[line.stations >= 0]),
        legs=(line,),
        parameters=Parameters(speed=min(max(fastest, 0.01), 40), stop_at_goal=False, **size),
        cooperative=False,
        start_time=max(recording.times.item(0), 0.0),
        recording=recording,
    )


class _Reader:
    def __init__(self, document: Mapping, folder: Path, overrides: dict[str, Any]) -> None:
        # The version comes first: a later format's keys should not be reported as typos.
        read_settings(Scenario, {"version": document.get("version") or 1}, "")
        self._top = present_keys(document, [*settings_of(Scenario), *_SECTIONS], "")
        self._settings = read_settings(Scenario, self._top, "")
        overrides = read_settings(Parameters, known_keys(overrides, settings_of(Parameters), ""), "")
        self._mismatch = Mismatch(**self._section("mismatch", Mismatch))
        self._noise = Noise(**self._section("noise", Noise))
        self._perception, self._folder = PerceptionFaults(**self._section("perception", PerceptionFaults)), folder
        self._network = read_network(self._top.get("network", {}))
        shared = present_keys(
            self._top.get("parameters", {}), [*settings_of(Parameters), "initial_speed"], "parameters."
        )
        timeout, sensor_range = (self._settings.get(key, getattr(Scenario, key)) for key in ("timeout", "sensor_range"))
        self._ways = Ways(self._top.get("map"), self._top.get("map_origin"), folder, timeout)
        faults = self._mismatch, self._noise, self._network, sensor_range, self._perception
        self._participants = ParticipantReader(shared, overrides, faults, self._ways)

    def scenario(self) -> Scenario:
        scenario = self._scenario()
        if scenario.has_heights and self._ways.put_on_the_ground():
            logging.getLogger("oaadmm").warning("some routes have heights, so those without lie at a height of 0")
            return self._scenario()
        return scenario

    def _scenario(self) -> Scenario:
        vehicles = as_list(self._top.get("vehicles", []), "vehicles")
        if len(vehicles) > MAX_VEHICLES:
            raise InputError(f"vehicles: {len(vehicles)} are more than the limit of {MAX_VEHICLES}")
        participants = [self._vehicle(given, f"vehicles[{i}].") for i, given in enumerate(vehicles)]
        for i, given in enumerate(as_list(self._top.get("flows", []), "flows")):
            participants += itertools.islice(self._flow(given, i), MAX_VEHICLES + 1)
            if len(participants) > MAX_VEHICLES:
                raise InputError(f"flows[{i}]: brings the vehicles over the limit of {MAX_VEHICLES}")
        if not participants:
            raise InputError("vehicles: the scenario has no vehicles")
        seen = set()
        for i, participant in enumerate(participants):
            if participant.id in seen:
                raise InputError(
                    f"{f'vehicles[{i}]' if i < len(vehicles) else 'flows'}.id: {participant.id!r} is used twice"
                )
            seen.add(participant.id)
        if len({protocol_of(p.parameters) for p in participants if p.cooperative}) > 1:
            raise InputError(
                "vehicles: all that cooperate need the same `pure`, and a grid method cannot be mixed with another"
            )
        if self._top.get("flows"):
            self._settings.setdefault("timeout", max(participant.start_time for participant in participants) + 120)
        participants = self._with_events(participants)
        return Scenario(
            participants=(*participants, *self._tracks(seen)),
            perception=self._perception,
            network=self._network,
            mismatch=self._mismatch,
            noise=self._noise,
            map_file=self._ways.map_file,
            floor=self._ways.floor,
            lanes=self._ways.lanes,
            **self._settings,
        )

    def _tracks(self, taken: set[str]) -> list[Participant]:
        """Those that are there at some time of the run. From Python, a mapping of ids to Recording will do too."""
        given, timeout = self._top.get("tracks", {}), self._settings.get("timeout", Scenario.timeout)
        with located("tracks"):
            if isinstance(given, str):
                given = read_tracks(relative_path(given, self._folder))
            elif not (isinstance(given, Mapping) and all(isinstance(value, Recording) for value in given.values())):
                raise InputError(f"expected the name of a file, not {show(given)}")
            during = {name: r for name, r in given.items() if r.times[0] < timeout and r.times[-1] >= 0}
            if given and not during:
                first = min(recording.times[0] for recording in given.values())
                raise InputError(f"nobody is there from 0 to {timeout:g} s; the recording begins at {first:.12g} s")
            if twice := taken & during.keys():
                raise InputError(f"{min(twice)!r} is also the id of a vehicle")
            if len(taken) + len(during) > MAX_VEHICLES:
                raise InputError(f"they bring the bodies over the limit of {MAX_VEHICLES}")
        return [_recorded(name, recording) for name, recording in during.items()]

    def _section(self, name: str, cls: type) -> dict[str, Any]:
        return read_settings(cls, present_keys(self._top.get(name, {}), list(settings_of(cls)), f"{name}."), f"{name}.")

    def _vehicle(self, given: Any, where: str) -> Participant:
        keys = present_keys(given, ["id", "route", "start", "goals", *_VEHICLE_KEYS], where, required=("id",))
        if ("route" in keys) == ("goals" in keys):
            raise InputError(
                f"{where}route: {'a vehicle has either a route or goals' if 'goals' in keys else 'missing'}"
            )
        return self._participants.read(checked_id(keys["id"], f"{where}id"), keys.get("route"), keys, where)

    def _flow(self, given: Any, index: int) -> Iterator[Participant]:
        where = f"flows[{index}]."
        keys = present_keys(given, ["routes", *settings_of(Flow), *_VEHICLE_KEYS], where)
        flow = replace(Flow(id=f"flow{index}_" if index else Flow.id), **read_settings(Flow, keys, where))
        ends = {"entry": flow.arm_length, "exit": flow.arm_length}
        routes = [{"arm": arm, "turn": turn} | ends for arm in junction.ARMS for turn in junction.TURNS]
        routes = as_list(keys.get("routes", routes), f"{where}routes")
        if not routes:
            raise InputError(f"{where}routes: the list is empty")
        prefix = checked_id(flow.id, f"{where}id")
        models = [self._participants.read(prefix, route, keys, where, f"routes[{i}]") for i, route in enumerate(routes)]
        chance, time = random.Random(f"{self._settings.get('seed', 0)}/flow/{index}"), 0.0
        for count in itertools.count(1):
            time += chance.expovariate(flow.rate / 3600)
            if time > flow.duration:
                return
            model = chance.choice(models)
            yield replace(model, id=f"{prefix}{count}", start_time=round(model.start_time + time, 2))

    def _with_events(self, participants: list[Participant]) -> list[Participant]:
        by_id, found = {p.id: p for p in participants}, defaultdict(list)
        for i, given in enumerate(as_list(self._top.get("events", []), "events")):
            where = f"events[{i}]."
            keys = present_keys(given, ["vehicle", "route", *settings_of(Event)], where, required=("time", "vehicle"))
            if (name := checked_id(keys["vehicle"], f"{where}vehicle")) not in by_id:
                raise InputError(f"{where}vehicle: no vehicle has the id {name!r}")
            found[name].append((where, self._event(keys, by_id[name], where)))
        for name, events in found.items():
            events.sort(key=lambda entry: entry[1].time)
            check_sequence(name, events)
            by_id[name] = replace(by_id[name], events=tuple(event for _, event in events))
        return list(by_id.values())

    def _event(self, keys: dict[str, Any], participant: Participant, where: str) -> Event:
        if ("route" in keys) == ("action" in keys):
            raise InputError(f"{where[:-1]}: an event has either a route or an action")
        event = Event(**read_settings(Event, keys, where))
        if not participant.cooperative and event.action not in (LEAVE, STOP, GO):
            raise InputError(
                f"{where}vehicle: {participant.id!r} does not cooperate, so it can only leave, stop and go"
            )
        if participant.cooperative and event.action in (STOP, GO):
            raise InputError(f"{where}action: {event.action} is for a vehicle that does not cooperate")
        if "route" not in keys:
            return event
        if participant.parked:
            raise InputError(f"{where}route: {participant.id!r} has speed 0, so it cannot drive a route")
        route, legs = self._ways.read(keys["route"], participant.parameters, f"{where}route", drawn=True)
        return replace(event, route=route, legs=legs)
