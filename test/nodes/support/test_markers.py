"""What a viewer would show, by applying the messages as rviz does."""

import math

import numpy as np
import pytest
import yaml
from visualization_msgs.msg import Marker

from foa_ros.bringup.launch._layout import fitted_layout
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Assignment, Grant, Plan
from foa_ros.nodes.support.markers import Canvas
from foa_ros.nodes.support.markers_scene import Scene
from foa_ros.report.colours import colour
from foa_ros.scenario import parse_scenario

SITE = """
sensors:
  - {id: uwb, kind: range, position: [0, 0, 2]}
  - {id: cam, kind: bearing, position: [10, 0], yaw: 2}
  - {id: entrée, kind: range, position: [0, 10]}
  - {id: eye, kind: range_bearing, carrier: rover, position: [0.5, 0]}
targets:
  - {id: guest}
  - {id: rover, odometry: true, mount: [0.2, 0, 0.3]}
walls: [{from: [2, 8], to: [6, 8], thickness: 1}]
"""


class Viewer:
    def __init__(self):
        self.scene, self._canvas, self.shown = (
            Scene(parse_scenario(SITE), trail=5),
            Canvas(),
            {("old", 1): None},
        )

    def look(self, now):
        message = self._canvas.update(self.scene.draw(now))
        assert len({(m.ns, m.id) for m in message.markers}) == len(
            message.markers
        )  # rviz2 refuses duplicates
        for marker in message.markers:
            assert marker.header.frame_id == "map"
            if marker.action == Marker.DELETEALL:
                self.shown.clear()
            elif marker.action == Marker.DELETE:
                del self.shown[marker.ns, marker.id]
            else:
                self.shown[marker.ns, marker.id] = marker
        return self.shown

    def tell(self, target, time, x, y, yaw=0.0, status=Status.TRACKING, covariance=None):
        covariance = 0.01 * np.eye(3) if covariance is None else covariance
        self.scene.add_estimate(Estimate(target, time, status, Pose(x, y, yaw), covariance))


@pytest.fixture
def viewer():
    return Viewer()


def points(marker):
    return np.array([(p.x, p.y, p.z) for p in marker.points])


def test_the_site_shows_before_anything_runs(viewer):
    shown = viewer.look(0)
    assert {kind for kind, _ in shown} == {"floor", "walls", "sensors", "sensor_labels", "pointing"}
    wall = shown["walls", 0]
    assert (wall.pose.position.x, wall.pose.position.y, wall.scale.x, wall.scale.y) == (4, 8, 4, 1)
    assert [shown["sensor_labels", k].text for k in range(3)] == ["uwb", "cam", "entrue9e"]


def test_a_pair_leads_to_its_targets_tag_in_its_colour(viewer):
    viewer.tell("rover", 1, 4, 3, yaw=math.pi / 2)
    viewer.scene.add_plan(Plan(1, "search", (Assignment("rover", ("uwb", "cam")),)))
    shown = viewer.look(1)
    np.testing.assert_allclose(
        points(shown["pairs", 1]), [(0, 0, 2), (4, 3.2, 0.3), (10, 0, 0), (4, 3.2, 0.3)]
    )
    for key in ("pairs", 1), ("targets", 1), ("sensors", 0), ("pointing", 1):
        assert (shown[key].color.r, shown[key].color.g, shown[key].color.b) == pytest.approx(colour(1))
    turn = shown["pointing", 1].pose.orientation
    assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(math.atan2(3.2, -6))
    carried = shown["sensors", 3].pose.position
    assert (carried.x, carried.y) == pytest.approx((4, 3.5))


def test_grants_are_drawn_for_half_a_second(viewer):
    viewer.tell("guest", 1, 5, 5)
    for time, sensor in (1.0, "uwb"), (1.1, "entrée"):
        viewer.scene.add_plan(Plan(time, "schedule", grants=(Grant(sensor, "guest"),)))
    assert points(viewer.look(1.2)["grants", 0])[:, :2].tolist() == [[0, 0], [5, 5], [0, 10], [5, 5]]
    assert points(viewer.look(1.55)["grants", 0])[:, :2].tolist() == [[0, 10], [5, 5]]
    assert ("grants", 0) not in viewer.look(1.7)


def test_a_shared_camera_has_a_line_to_each_target_and_faces_neither(viewer):
    viewer.tell("guest", 0, 5, 5)
    viewer.tell("rover", 0, 2, 2)
    pairs = Assignment("guest", ("uwb", "cam")), Assignment("rover", ("entrée", "cam"))
    viewer.scene.add_plan(Plan(0, "search", pairs))
    shown = viewer.look(0)
    assert [points(shown["pairs", k])[2].tolist() for k in (0, 1)] == [[10, 0, 0]] * 2
    turn = shown["pointing", 1].pose.orientation
    assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(2)


def test_an_absent_target_is_not_drawn_until_it_returns(viewer):
    empty = set(viewer.look(0))
    for time in 0, 0.3, 0.6:
        viewer.tell("guest", time, 5, 5)
    probe = (Grant("uwb", "guest"),)
    viewer.scene.add_plan(Plan(0.6, "schedule", unassigned=("guest",), grants=probe, absent=("guest",)))
    assert set(viewer.look(0.6)) == empty
    viewer.tell("guest", 0.7, 5, 5)
    viewer.scene.add_plan(Plan(0.7, "schedule", grants=()))
    assert ("targets", 0) in viewer.look(0.7)


def test_the_ellipse_holds_95_per_cent(viewer):
    covariance = np.array([[0.5, 0.3, 0], [0.3, 0.25, 0], [0, 0, 1]])
    viewer.tell("guest", 0, 5, 5, covariance=covariance)
    offsets = points(viewer.look(0)["covariances", 0])[:, :2] - 5
    squared = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(covariance[:2, :2]), offsets)
    np.testing.assert_allclose(squared, 5.991, rtol=1e-3)  # chi-squared, two degrees of freedom


def test_trouble_is_set_apart_and_goes_with_its_cause(viewer):
    viewer.tell("guest", 0, 5, 5)
    viewer.tell("rover", 0, 2, 2, status=Status.LOST)
    viewer.scene.add_plan(Plan(0, "search", unassigned=("guest",), dropped=("cam",)))
    shown = viewer.look(0)
    labels = [shown[key].text for key in (("target_labels", 0), ("target_labels", 1), ("sensor_labels", 1))]
    assert labels == ["guest\nunserved", "rover\nlost", "cam\ndead"]
    assert {("alerts", 0), ("alerts", 1), ("dead_sensors", 1)} <= set(shown)

    viewer.tell("rover", 0.1, 2, 2)
    viewer.scene.add_plan(Plan(0.1, "search", (Assignment("guest", ("uwb", "cam")),)))
    assert not {"alerts", "dead_sensors"} & {kind for kind, _ in viewer.look(0.1)}


def test_trails_are_bounded_and_a_target_that_has_left_is_deleted(viewer):
    before = set(viewer.look(0))
    for time in np.arange(0, 20, 0.1):
        viewer.tell("rover", time, time / 4, 1)
        viewer.scene.add_truth("rover", time, Pose(time / 4, 1.1))
    shown = viewer.look(20)
    for kind, y in ("trails", 1), ("true_trails", 1.1):
        trail = points(shown[kind, 1])
        assert 15 / 4 <= trail[0, 0] < 15.5 / 4 and trail[-1, 0] > 19.5 / 4 and set(trail[:, 1]) == {y}
    assert set(viewer.look(30)) == before


def test_a_plan_from_another_scenario_draws_what_it_can(viewer):
    viewer.tell("guest", 0, 5, 5)
    pairs = Assignment("guest", ("uwb", "unknown")), Assignment("stranger", ("cam", "eye"))
    viewer.scene.add_plan(Plan(0, "search", pairs, ("nobody",), ("nothing",)))
    assert len(viewer.look(0)["pairs", 0].points) == 2


def test_the_layout_shows_the_markers_of_a_far_and_large_site():
    site = "sensors: [{id: a, kind: range, ring: {center: [1003, -2000], radius: 100, count: 4}}]\n"
    layout = yaml.safe_load(fitted_layout(parse_scenario(site + "targets: [{id: r-1, odometry: true}]")))
    manager = layout["Visualization Manager"]
    grid, markers, _ = manager["Displays"]
    assert markers["Enabled"] and markers["Topic"]["Value"] == "markers"
    assert manager["Global Options"]["Fixed Frame"] == "map"
    view = manager["Views"]["Current"]
    assert view["Focal Point"] == pytest.approx({"X": 1003, "Y": -2000, "Z": 0}) and view["Distance"] > 200
    assert grid["Cell Size"] * grid["Plane Cell Count"] >= 200 and grid["Offset"]["X"] == 1000
    assert manager["Tools"][-1]["Topic"]["Value"] == "r_1/initialpose"
