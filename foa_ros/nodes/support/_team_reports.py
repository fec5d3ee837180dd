"""Exchange reports between the estimators of robots that measure each other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core._team_report import TeamReport
from foa_ros.core.estimate import Estimate
from foa_ros.estimation._intake import team_members
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support._formats import through_rclpy
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.feeds import _follow

_TOPIC = "team_report"


class TeamReports:
    """One estimator's publisher and subscriptions. There are none unless its target is a member."""

    def __init__(self, node: FoaNode, target: str, callback: Callable[[Estimate], None]) -> None:
        members = team_members(node.scenario)
        teammates = [name for name in members if name != target] if target in members else []
        form = through_rclpy(msg.TeamReport, _message, _estimate_from, "invalid team report")
        self._channel = advertise(node, form, topics.of(target, _TOPIC)) if teammates else None
        for name in teammates:
            _follow(node, form, topics.of(name, _TOPIC), partial(_check, node, name), callback)

    def publish(self, estimate: Estimate) -> None:
        """Publish an estimate's report, if it has one."""
        if self._channel and estimate.team:
            self._channel.publish(estimate)


def _check(node: FoaNode, target: str, estimate: Estimate) -> tuple[Estimate] | None:
    if estimate.target != target:
        node.drop("invalid team report")
        return None
    return None if node.checked_time(estimate.time, "team report") is None else (estimate,)


def _message(estimate: Estimate) -> msg.TeamReport:
    report = estimate.team
    assert report is not None
    return msg.TeamReport(
        estimate=convert.estimate_message(replace(estimate, links=())),
        since=float(report.since),
        members=list(report.members),
        prior_mean=report.prior_mean.tolist(),
        prior_covariance=report.prior_covariance.ravel().tolist(),
        mean=report.mean.tolist(),
        covariance=report.covariance.ravel().tolist(),
        independent=report.independent,
    )


def _estimate_from(message: msg.TeamReport) -> Estimate | None:
    estimate, size = convert.estimate_from(message.estimate), len(message.prior_mean)
    square = (len(message.prior_covariance), len(message.covariance)) == (size**2, (size + 3) ** 2)
    if estimate is None or not square:
        return None
    report = TeamReport(
        message.since,
        tuple(message.members),
        np.array(message.prior_mean),
        np.reshape(message.prior_covariance, (size, size)),
        np.array(message.mean),
        np.reshape(message.covariance, (size + 3, size + 3)),
        message.independent,
    )
    return replace(estimate, team=report)
