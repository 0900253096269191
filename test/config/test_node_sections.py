"""Parameter files in ROS's own layout."""

import pytest
import yaml

from oaadmm_ros.config.vehicle_file import read_vehicle_file
from oaadmm_ros.errors import InputError


def section(**values):
    return {"ros__parameters": values}


def read(tmp_path, document, namespace=""):
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return read_vehicle_file(tmp_path / "car.yaml", namespace)


OWN, COMMON = section(vehicle_id="car7", speed=6), section(speed=3, width=2)
ROS = {"start_type_description_service": True, "qos_overrides": {"/clock": {"subscription": {"depth": 1}}}}


@pytest.mark.parametrize(
    "document",
    [
        {"/**": COMMON, "/car7/vehicle": OWN},
        {"/car7/vehicle": OWN, "/**": COMMON},
        {"/**": COMMON, "/car7/vehicle": section(vehicle_id="car7", speed=6, width=None)},
        {"/**": {"vehicle": COMMON}, "car7": {"vehicle": OWN}},
        {"/*/vehicle": COMMON, "/site/car7/vehicle": OWN},
        {"/**": section(vehicle_id="car7", Speed=3, width=2), "car7/vehicle": section(speed=6)},
        {"/**": COMMON, "/car7/vehicle": OWN, "/car7/ekf": section(frequency=30), "/car8/vehicle": section(speed=9)},
        {"/any/name": section(vehicle_id="car7", speed=6, width=2, **ROS)},
    ],
)
def test_the_nodes_own_section_goes_before_wildcards(tmp_path, document):
    assert read(tmp_path, document, "/site") == {"vehicle_id": "car7", "speed": 6, "width": 2}


def test_sections_that_are_passed_over_are_named(tmp_path, caplog):
    read(tmp_path, {"/**": OWN, "/car7/vehcle": COMMON})
    assert "for other nodes: /car7/vehcle" in caplog.text


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"/car7/vehicle": OWN, "/car8/vehicle": section(vehicle_id="car8")}, "holds the vehicles 'car7', 'car8'"),
        ({"/**": COMMON, "/car8/vehicle": OWN}, "not in a section for its node, /car7/vehicle"),
        ({"/**": COMMON, "/car7/vehicle": COMMON}, "vehicle_id: missing"),
        ({"/**": section(sped=1), "/car7/vehicle": OWN}, "the nearest known one is 'speed'"),
        ({"/**": OWN, "speed": 3}, "/speed: expected ros__parameters below it"),
        ({"/**": section(vehicle_id="a", fleet_namespace="yard")}, "expected a name such as /yard"),
    ],
)
def test_what_has_no_single_meaning_is_refused(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, document)
