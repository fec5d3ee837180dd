import shutil

import pytest

from foa_ros.bringup.gazebo import find_route, harmonic_session
from foa_ros.core.errors import SetupError
from foa_ros.scenario import load_scenario


def test_another_program_called_gz_is_not_harmonic(monkeypatch, tmp_path):
    bridge = tmp_path / "lib" / "ros_gz_bridge" / "parameter_bridge"
    bridge.parent.mkdir(parents=True)
    for program in (bridge, tmp_path / "gz"):
        program.symlink_to(shutil.which("true"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(SetupError, match="apt install ros-"):
        find_route("harmonic")


@pytest.mark.parametrize("isolated", [False, True])
def test_the_users_partition_holds_unless_isolated(monkeypatch, tmp_path, isolated):
    monkeypatch.setenv("GZ_PARTITION", "own")
    session = harmonic_session(load_scenario("circle"), tmp_path, isolated=isolated)
    assert (session.environment["GZ_PARTITION"] == "own") != isolated
