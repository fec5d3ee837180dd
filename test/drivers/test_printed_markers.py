"""Which marker a target wears, and the sheets that `foa markers` writes."""

import sys

import cv2
import pytest

from foa_ros.core.errors import InputError, SetupError
from foa_ros.drivers._markers import marker_cells, marker_ids
from foa_ros.scenario import parse_scenario
from foa_ros.scenario.settings.markers import MarkerSettings

SITE = """
sensors: [{id: c, kind: bearing, position: [0, 0, 3]}]
targets: [{id: robot1, address: 7}, {id: "12"}]
landmarks: [{id: door, position: [1, 1], address: "0x10"}]
markers: {dictionary: aruco_4x4_50}
"""


def test_the_address_or_else_the_id_is_the_marker():
    assert marker_ids(parse_scenario(SITE)) == {"robot1": 7, "12": 12, "door": 16}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", address: 7", "", "'robot1' has no marker; give it an 'address' from 0 to 49"),
        ("address: 7", "address: seven", "'seven', which is no marker"),
        ("address: 7", "address: 50", "'50', which is no marker"),
        ("address: 7", "address: 12", "12"),
        ("markers: {dictionary: aruco_4x4_50}", "", "names no markers"),
        ("aruco_4x4_50", "aruco_4x4_5", "did you mean 'aruco_4x4_50'"),
    ],
)
def test_a_wrong_marker_is_refused_with_the_cure(old, new, message):
    with pytest.raises(InputError, match=message):
        marker_ids(parse_scenario(SITE.replace(old, new)))


def test_every_dictionary_has_markers_with_a_black_border():
    for dictionary in filter(None, MarkerSettings.specs()["dictionary"].choices):
        cells = marker_cells(dictionary, 3)
        assert cells[1:-1, 1:-1].sum() == cells.sum() > 0, (dictionary, cv2.__version__)


def test_without_opencv_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    with pytest.raises(SetupError, match="apt install python3-opencv"):
        marker_cells("aruco_4x4_50", 0)
