"""Which marker a target wears, and the sheets that `foa markers` writes."""

import json
import sys

import cv2
import pytest
import yaml

from foa_ros.bringup.graph import by_process, plan_nodes
from foa_ros.bringup.launch._layout import fitted_layout
from foa_ros.cli.main import main
from foa_ros.core.errors import InputError, SetupError
from foa_ros.drivers._marker_finder import MarkerFinder, Window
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


@pytest.mark.parametrize(("size", "page"), [(0.14, [0.21, 0.297]), (0.3, [0.4, 0.452])])
def test_a_printed_sheet_shows_its_marker_at_true_size(tmp_path, capsys, size, page):
    pdfium = pytest.importorskip("pypdfium2", reason="pip install pypdfium2")
    site = tmp_path / "site.yaml"
    site.write_text(
        SITE.replace("4x4_50", f"4x4_50, size: {size}").replace("position: [0, 0, 3]", "height: 3")
    )
    assert main(["markers", str(site), "--out", str(tmp_path), "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out) == {"markers": {"robot1": 7, "12": 12, "door": 16}, "page": page}
    assert ("do not fit a4" in printed.err) == (size > 0.2)
    sheets = pdfium.PdfDocument(tmp_path / "markers.pdf")
    for sheet, (name, marker) in zip(sheets, [("robot1", 7), ("12", 12), ("door", 16)], strict=True):
        image = sheet.render(scale=25.4 / 72, grayscale=True).to_numpy().squeeze()  # a pixel is a millimetre
        found = MarkerFinder("aruco_4x4_50").find(image, Window(0, 0, *image.shape[::-1]), [marker])
        assert list(found) == [marker]
        across = found[marker][1] - found[marker][0]  # between the middles of its outermost pixels
        assert across == pytest.approx([1000 * size - 1, 0], abs=1.5)
        assert sheet.get_textpage().get_text_range().split()[:3] == [name, "marker", str(marker)]


@pytest.mark.parametrize(
    ("more", "cameras"),
    [
        ("", ["c", "7"]),
        ("drivers: [{preset: range}]", ["c", "7"]),
        ("drivers: [{preset: apriltag_ros, topic: /tags, sensor: c}]", ["7"]),
        ("drivers: [{preset: apriltag_ros}]", []),
    ],
)
def test_a_camera_that_no_driver_reads_gets_a_detector_and_a_view(more, cameras):
    others = ", {id: a, kind: range, position: [1, 0]}, {id: '7', kind: bearing, position: [0, 4]}]"
    site = parse_scenario(SITE.replace("[0, 0, 3]}]", "[0, 0, 3]}" + others) + more)
    detectors = by_process(plan_nodes(site, "site")).get("detectors", [])
    assert [node.parameters["sensor"] for node in detectors] == cameras
    displays = yaml.safe_load(fitted_layout(site))["Visualization Manager"]["Displays"]
    views = [display["Topic"]["Value"] for display in displays if display["Class"].endswith("/Image")]
    assert views == [f"{name.replace('7', 'id_7')}/view" for name in cameras]
    assert "detectors" not in by_process(plan_nodes(site.with_settings("markers", dictionary=""), "site"))
