"""DDS connects only equal definitions, so programs built against a release need these four as they were."""

import pytest
from support import ROOT

from oaadmm_ros import msg

RELEASED = ROOT / "test" / "formats" / "frozen"


def definition(path):
    return [
        words for line in path.read_text(encoding="utf-8").splitlines() if (words := line.partition("#")[0].split())
    ]


@pytest.mark.parametrize("name", ["DriveCommand", "VehicleStatus", "PerceivedObjects", "Tick"])
def test_a_frozen_message_has_not_changed(name):
    released = definition(RELEASED / f"{name}.msg")
    assert definition(ROOT / "msg" / f"{name}.msg") == released, "new data goes in a new message"
    assert list(getattr(msg, name).get_fields_and_field_types()) == [words[1] for words in released]
