import pytest

from foa_ros.bringup.runtime.domain import private_domain

SITE = """
sensors:
  - {id: a, kind: range, ring: {radius: 5, count: 6}, sigma: 0.05}
targets:
  - {id: rover, odometry: true, position: [1, -1], yaw: 0.5}
  - {id: tug-2, odometry: true, position: [-2, 1], yaw: 2}
  - {id: visitor, odometry: false}
area: {radius: 4}
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "my site.yaml").write_text(SITE)
    return tmp_path / "my site.yaml"


@pytest.fixture(autouse=True)
def domain(monkeypatch, tmp_path):
    with private_domain() as variables:
        for name, value in {**variables, "ROS_LOG_DIR": str(tmp_path / "log")}.items():
            monkeypatch.setenv(name, value)
        yield


@pytest.fixture
def watcher(domain):
    from launch_support import Watcher

    watcher = Watcher()
    yield watcher
    watcher.close()
