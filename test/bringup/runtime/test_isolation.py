"""`foa demo` keeps away from the user's own nodes. Every address here is on loopback."""

import os
import signal
import socket
import subprocess
import sys
from importlib.util import find_spec

import pytest
from child_process import running

from foa_ros.bringup.runtime.domain import private_domain

DEMO = [sys.executable, "-m", "foa_ros.cli", "demo", "--json"]
needs_ros = pytest.mark.skipif(not find_spec("rclpy"), reason="ROS 2 is absent; run make setup")
PEER_PROFILE = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="own" is_default_profile="true"><rtps><builtin><initialPeersList>
<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>"""


@needs_ros
def test_a_demo_sends_nothing_to_the_users_server_or_peers(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as robot, private_domain() as own:
        robot.bind(("127.0.0.1", 0))
        port = robot.getsockname()[1]
        (tmp_path / "own.xml").write_text(PEER_PROFILE.format(port=port))
        own |= {name: str(tmp_path / "own.xml") for name in own if name.endswith("PROFILES_FILE")}
        own |= {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}", "ROS_SUPER_CLIENT": "true"}
        own |= {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
        options = {"env": os.environ | own, "cwd": tmp_path, "capture_output": True, "text": True}
        demo = subprocess.run([*DEMO, "--duration", "1"], timeout=120, **options)
        with pytest.raises(BlockingIOError):
            robot.recv(1, socket.MSG_DONTWAIT)
    assert demo.returncode == 0, demo.stderr
    assert "export ROS_DOMAIN_ID=" in demo.stderr and "ROS_DISCOVERY_SERVER=''" in demo.stderr
    assert f"ROS_DOMAIN_ID={own['ROS_DOMAIN_ID']} " not in demo.stderr


def test_the_users_own_domain_is_never_taken(monkeypatch):
    with private_domain() as first:
        monkeypatch.setenv("ROS_DOMAIN_ID", first["ROS_DOMAIN_ID"])
    with private_domain() as second:
        assert second["ROS_DOMAIN_ID"] != first["ROS_DOMAIN_ID"]


@pytest.mark.parametrize(("distribution", "localhost_only"), [("humble", "1"), ("jazzy", "")])
def test_humble_is_confined_by_its_own_variable(monkeypatch, distribution, localhost_only):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    with private_domain() as variables:
        assert variables["ROS_LOCALHOST_ONLY"] == localhost_only
        assert variables["FASTRTPS_DEFAULT_PROFILES_FILE"].endswith("stock.xml") == bool(localhost_only)


@needs_ros
def test_a_terminated_demo_removes_its_folder(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with running(DEMO, signal.SIG_DFL, cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as demo:
        assert any("isolated" in line for line in demo.stderr)
        assert list(tmp_path.glob("foa_*"))
        demo.terminate()
        assert demo.wait(60) == -signal.SIGTERM
    assert not list(tmp_path.glob("foa_*"))
