"""Publish the site, the estimates and the plans as markers for rviz."""

from typing import Any

from rclpy.qos import QoSProfile
from visualization_msgs.msg import MarkerArray

from foa_ros.core import topics
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.feeds import follow_estimates, follow_plans, follow_truth
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.markers import Canvas
from foa_ros.nodes.support.markers_scene import Scene
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import VisualizerParameters


class VisualizerNode(FoaNode):
    """Every message holds the whole picture, so a viewer may join at any time."""

    def __init__(self, name: str = "visualizer", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        parameters = declare_settings(self, VisualizerParameters())
        self._scene, self._canvas = Scene(self.scenario, parameters.trail), Canvas()
        self._publisher = self.output(MarkerArray, topics.MARKERS, QoSProfile(depth=2))
        follow_plans(self, self._scene.add_plan)
        follow_estimates(self, self._scene.add_estimate)
        follow_truth(self, self._scene.add_truth)
        # On the wall clock, so that the site shows before a simulator has started.
        self.host.wall_timer(self, 1 / parameters.marker_rate, self.guarded(self._draw))

    def restart(self) -> None:
        self._scene.forget_tracks()

    def _draw(self) -> None:
        if self._publisher.get_subscription_count():
            self._publisher.publish(self._canvas.update(self._scene.draw(self.now() or 0.0)))
