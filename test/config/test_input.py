"""Files as people save them, and files with mistakes."""

import json

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, along, oaadmm, write_scenario

from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.route_table import read_table
from oaadmm_ros.config.settings import settings_of
from oaadmm_ros.config.share import config_folder, examples
from oaadmm_ros.config.vehicle_file import read_vehicle_file
from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.scenario_file import build_scenario, load_scenario
from oaadmm_ros.tools.reference import DERIVED

SCENARIO = """version: 1
# Kreuzung für zwei
vehicles:
  - id: Käfer
    speed: 4.5
    length: 4.0
    route: {arm: south, turn: left}
"""
PARAMETERS = "/**:\n  ros__parameters:\n    vehicle_id: Käfer\n    speed: 4.5\n    length: 4.0\n    method: oaadmm\n"
TABLE = "x,y\n0,-1.5\n10.25,-1.5\n1200.125,3\n"
POINTS = [[0, -1.5], [10.25, -1.5], [1200.125, 3]]

SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}
TYPED_AS = {
    "tabs": lambda text: text.replace("  ", "\t").replace("speed: ", "speed:\t"),
    "decimal comma": lambda text: text.replace("4.5", "4,5"),
    "integer for a float": lambda text: text.replace("4.0", "4"),
    "quoted number": lambda text: text.replace("4.5", '"4.5"'),
    "letter case": lambda text: text.replace("speed", "Speed").replace("south", "SOUTH").replace("oaadmm", "OAADMM"),
}
YAML_FORMS = SAVED_AS | {name: lambda text, typed=typed: typed(text).encode() for name, typed in TYPED_AS.items()}


def read_points(path):
    return read_table(path, with_speeds=False).points[:, :2].tolist()


def saved(folder, data, name="file.yaml"):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder / name


@pytest.mark.parametrize("form", YAML_FORMS.values(), ids=YAML_FORMS)
def test_scenario_and_parameter_files_in_ordinary_forms(tmp_path, form):
    (vehicle,) = load_scenario(saved(tmp_path, form(SCENARIO))).participants
    assert (vehicle.id, vehicle.parameters.speed, vehicle.parameters.length) == ("Käfer", 4.5, 4.0)
    assert vehicle.route.points[-1] == pytest.approx([-38, 1.55])
    values = read_vehicle_file(saved(tmp_path, form(PARAMETERS)))
    assert values == {"vehicle_id": "Käfer", "speed": 4.5, "length": 4.0, "method": "oaadmm"}
    assert isinstance(values["length"], float)


TABLE_FORMS = {name: form("Straße\n" + TABLE) for name, form in SAVED_AS.items()} | {
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "tabs and decimal commas": TABLE.replace(",", "\t").replace(".", ","),
    "spaces": TABLE.replace(",", "  "),
    "title": "Route 7, north gate\nexported 2026\n\n" + TABLE,
    "sep line": "sep=;\n" + TABLE.replace(",", ";"),
    "rows of empty cells": TABLE.replace("\n", "\n,\n"),
    "letter case and units": TABLE.replace("x,y", "X (m), Y (m)"),
    "other order": "name,y,x\na,-1.5,0\nb,-1.5,10.25\nc,3,1200.125\n",
    "no header": TABLE[4:],
    "no header, decimal commas": TABLE[4:].replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'x,y\n0,"-1,5"\n"10,25","-1,5"\n"1.200,125",3\n',
    "thousands": TABLE.replace("1200.125", '"1,200.125"'),
}


@pytest.mark.parametrize("data", TABLE_FORMS.values(), ids=TABLE_FORMS)
def test_route_files_in_ordinary_forms(tmp_path, data):
    assert read_points(saved(tmp_path, data, "route.csv")) == POINTS


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-99, 99)), min_size=2, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t."]),
    st.integers(0, 4),
)
def test_any_written_points_are_read_back(tmp_path_factory, points, marks, digits):
    rows = [[f"{value:.{digits}f}" for value in point] for point in points]
    text = "".join(marks[0].join(cell.replace(".", marks[1]) for cell in row) + "\n" for row in [["x", "y"], *rows])
    assert read_points(saved(tmp_path_factory.getbasetemp(), text, "any.csv")) == np.array(rows, float).tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n0,0\n10,5,3,5\n", "line 3: expected 2 columns, found 4; with decimal commas"),
        ("0,0,0,0\n10,5,3,5\n", "cannot tell which columns"),
        ("lat,lon\n48.1,11.5\n48.2,11.6\n", "cannot tell which columns"),
        ('x,y\n0,0\n"1,250",0\n', "line 3: the comma in 1,250 may mark decimals or thousands"),
        ("x;y\n0,5;0\n10.5;0\n", "one decimal mark"),
        ("x,y\n0,0\nnan,1\n", "line 3: expected a finite number"),
        ("x,y\n0,0\n1e999,1\n", "line 3: expected a finite number"),
        ("x,y\n0,0\n# a remark\n#N/A,1\n", "line 4: expected a finite number"),
        ("x,y\n0,0\n#DIV/0!,1\n", "line 3: expected a finite number"),
        ("x,y,x\n0,0,0\n", "appears twice"),
        ("hello\n", "found neither"),
        ("PK\3\4\0\0\0" + "a" * 50, "not a text file"),
    ],
)
def test_an_ambiguous_or_broken_route_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_points(saved(tmp_path, text, "route.csv"))


def one(keys="", route="[[0, 0], [30, 0]]"):
    return f"vehicles:\n- {{id: a, route: {route}, {keys}}}\n"


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(12))
MISTAKES = {
    "typo": (one("sped: 4"), r"vehicles\[0\].sped: unknown key; the nearest known one is 'speed'"),
    "typo in a section": (one() + "network: {los: 0.1}", "network.los: unknown key; the nearest known one is 'loss'"),
    "duplicate id": (one() + one()[10:], r"vehicles\[1\].id: 'a' is used twice"),
    "duplicate key": (one("speed: 4, speed: 5"), "line 2: the key 'speed' is given twice"),
    "duplicate key in another case": (one("speed: 4, Speed: 5"), "speed: the key is given twice"),
    "not finite": (one("speed: .nan"), r"vehicles\[0\].speed: expected a finite number"),
    "not finite in a route": (one(route="[[0, 0], [.inf, 0]]"), r"route\[1\]: expected a finite number"),
    "out of range": (one("length: -1"), "length: must be from 0.05 to 25 m, not -1"),
    "ambiguous comma": (one() + "timeout: 1,200", "could mean 1.200 or 1200"),
    "decimal comma in brackets": (one(route="[[0, 0], [30,5, 0]]"), "inside brackets, write decimals with a point"),
    "decimal comma in braces": (one("speed: 4,5"), "inside braces, write decimals with a point"),
    "not true or false": (one("cooperative: maybe"), "expected true or false"),
    "one point": (one(route="[[1, 1], [1, 1]]"), "at least two different points"),
    "cannot steer": (one(route="[[0, 0], [30, 0], [0, 1]]"), r"route: the vehicle cannot steer the turn near"),
    "missing route": ("vehicles: [{id: a}]", r"vehicles\[0\].route: missing"),
    "missing file": (one(route="nowhere.csv"), "nowhere.csv: cannot be read"),
    "no map": (one(route="{from: [0, 0], to: [9, 9]}"), "need the scenario's `map`"),
    "formula as an id": (one().replace("id: a", "id: '=1+1'"), "a spreadsheet would run as a formula"),
    "later version": ("version: 2\nnovelty: 1\n", "version: must be one of 1, not 2"),
    "outage backwards": (one() + "network: {outages: [[5, 2]]}", "before it starts"),
    "unknown phi": (one("phi: 'nowhere:f'"), "phi: cannot use 'nowhere:f'"),
    "mixed methods": (one("method: tdcr") + one()[10:].replace("id: a", "id: b"), "cannot be mixed"),
    "event for nobody": (one() + "events: [{time: 1, vehicle: b, action: leave}]", "no vehicle has the id 'b'"),
    "event without a time": (one() + "events: [{vehicle: a, action: leave}]", r"events\[0\].time: missing"),
    "empty event": (one() + "events: [{time: 1, vehicle: a}]", "either a route or an action"),
    "unknown action": (one() + "events: [{time: 1, vehicle: a, action: fly}]", "one of power_off, power_on, leave"),
    "power already on": (one() + "events: [{time: 1, vehicle: a, action: power_on}]", "already on"),
    "event after leaving": (
        one() + "events: [{time: 2, vehicle: a, action: power_off}, {time: 1, vehicle: a, action: leave}]",
        r"events\[0\].time: 'a' has left by then",
    ),
    "event without a planner": (
        one("cooperative: false") + "events: [{time: 1, vehicle: a, action: power_off}]",
        "can only leave",
    ),
    "bad route in an event": (
        one() + "events: [{time: 1, vehicle: a, route: [[0, 0], [30, 0], [0, 1]]}]",
        r"events\[0\].route: the vehicle cannot steer",
    ),
    "empty": ("", "expected a scenario"),
    "no vehicles": ("version: 1", "has no vehicles"),
    "broken": ("vehicles: [", "line 2: not valid YAML"),
    "two documents": (one() + "---\n" + one(), "several YAML documents"),
    "too large": ("#" * 9_000_000, "larger than the limit of 8 MB"),
    "too deep": ("[" * 5000, "nested deeper than the limit of 20"),
    "alias bomb": (BOMB, "over the limit of 1000000 values"),
    "alias loop": ("a: &a [*a]", "no finished anchor"),
    "too many vehicles": ("vehicles: [" + "{}," * 5001 + "]", "more than the limit of 5000"),
    "too great a flow": ("flows: [{rate: 100000, duration: 86400}]", "over the limit of 5000"),
    "too many points": (one(route="[" + "[0,0]," * 100_001 + "]"), "the limit is 100000"),
    "too long a route": (one(route="[[0, 0], [60000, 0]]"), "the limit is 50000 m"),
}


@pytest.mark.parametrize(("text", "cause"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_named_with_its_file(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"file.yaml: .*{cause}"):
        load_scenario(saved(tmp_path, text))


junk = st.recursive(
    st.none() | st.text(max_size=4) | st.floats() | st.integers(-9, 9),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                ["arm", "turn", "from", "to", "loss", "rate", "routes", "outages", "id", "time", "vehicle"]
            ),
            inner,
            max_size=3,
        )
    ),
    max_leaves=8,
)


@settings(max_examples=300)
@given(
    st.sampled_from(
        [
            "id",
            "route",
            "start_time",
            *settings_of(Parameters),
            "/network",
            "/flows",
            "/events",
            "/map",
            "/vehicles",
            "/parameters",
            "/version",
        ]
    ),
    junk,
)
def test_any_value_anywhere_is_accepted_or_refused_but_never_crashes(key, value):
    document = {"vehicles": [along("a", (0, 0), (9, 0))]}
    (document if key[0] == "/" else document["vehicles"][0])[key.lstrip("/")] = value
    try:
        assert build_scenario(document).participants
    except InputError as error:
        assert str(error)


def test_ids_stay_the_text_that_was_written_and_anchors_merge(tmp_path):
    text = "vehicles:\n- &base {id: no, speed: 3, route: [[0, 0], [9, 0]]}\n"
    text += "- {<<: *base, id: 007}\n- {<<: *base, id: 1.10}\n"
    assert [(p.id, p.parameters.speed) for p in load_scenario(saved(tmp_path, text)).participants] == [
        ("no", 3),
        ("007", 3),
        ("1.10", 3),
    ]


@given(st.text(min_size=1, max_size=20), st.text(min_size=1, max_size=20))
def test_any_id_has_a_valid_ros_name_of_its_own(first, second):
    from rclpy.validate_namespace import validate_namespace

    assert validate_namespace(f"/{ros_name(first)}")
    assert (ros_name(first) == ros_name(second)) == (first == second)


@pytest.mark.parametrize("command", ["sim", "run"])
def test_bad_input_exits_2_before_anything_is_written(tmp_path, command):
    done = oaadmm(
        command, write_scenario(tmp_path, [along("a", (0, 0), (9, 0), widht=2)]), "--out", "out", cwd=tmp_path
    )
    assert done.returncode == 2
    assert "scenario.yaml: vehicles[0].widht: unknown key; the nearest known one is 'width'" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", DERIVED)
def test_derived_files_are_current(name):
    assert (ROOT / name).read_text(encoding="utf-8") == DERIVED[name](), "run `make docs`"


def test_the_schema_accepts_the_examples_and_refuses_a_typo():
    validator = jsonschema.Draft202012Validator(json.loads((config_folder() / "scenario.schema.json").read_text()))
    for path in examples().values():
        validator.validate(yaml.safe_load(path.read_text()))
    assert not validator.is_valid({"vehicles": [along("a", (0, 0), (9, 0), sped=2)]})


def test_the_default_parameter_file_holds_the_defaults():
    values = read_vehicle_file(config_folder() / "vehicle.yaml")
    assert Parameters(**{name: values[name] for name in settings_of(Parameters)}) == Parameters()
