"""Real nodes on real DDS, in a private loopback domain. A `bench` hosts them in the test's own process."""

import os

import pytest

from foa_ros.bringup.runtime.domain import private_domain

SITE = """
sensors:
  - {id: a, kind: range, sigma: 0.05, ring: {radius: 6, count: 6}}
targets:
  - {id: r0, odometry: true, position: [1, 0], yaw: 0}
  - {id: r1, odometry: true, position: [-2, 1], yaw: 1}
area: {radius: 5}
"""


@pytest.fixture
def domain(monkeypatch, tmp_path):
    with private_domain() as variables:
        for name, value in {**variables, "ROS_LOG_DIR": os.fspath(tmp_path)}.items():
            monkeypatch.setenv(name, value)
        yield


@pytest.fixture
def site(tmp_path):
    """The file of a small site: six anchors and two robots."""
    path = tmp_path / "site.yaml"
    path.write_text(SITE)
    return path


@pytest.fixture
def bench(domain, site):
    pytest.importorskip("rclpy", reason="ROS 2 is absent; run make setup")
    pytest.importorskip("foa_ros.msg", reason="the built messages are absent; run make setup")
    from node_bench import Bench

    with Bench(site) as running:
        yield running


@pytest.fixture
def loop(bench):
    from node_bench import Loop

    return Loop(bench)
