"""The released module paths under pip and under colcon, which install the package in different ways."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import import_released
import pytest
from release import COMMIT

import foa_ros
from foa_ros.bringup.runtime.messages import ros_environment

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ("foa_ros", "config", "launch", "msg", "requirements")
FILES = ("CMakeLists.txt", "MANIFEST.in", "package.xml", "pyproject.toml", "setup.py")


def run(*command, cwd, env=None):
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def copy_checkout(source):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in FILES:
        shutil.copy(ROOT / file, source)


def test_a_wheel_forwards_the_released_modules(tmp_path):
    if not (find_spec("pip") and find_spec("wheel")):
        pytest.skip("building a wheel needs pip and wheel")
    source, site = tmp_path / "source", tmp_path / "site"
    copy_checkout(source)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, source, cwd=tmp_path)
    assert not (site / "foa_ros" / "msg").exists()
    package = Path(foa_ros.__file__).parent
    for built in [*package.glob("msg"), *package.glob("*.so")]:  # as the first `foa demo` would build them
        (site / "foa_ros" / built.name).symlink_to(built)
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": path}}
    assert int(run(sys.executable, import_released.__file__, site, **options)) > 50
    assert "circle" in run(site / "bin" / "foa", "check", "circle", **options)


class Workspace:
    """A colcon workspace. All of its builds share one build folder, so the messages are compiled once."""

    def __init__(self, folder):
        self.folder, self.source, self.install = folder, folder / "source", folder / "install"
        self.environment = ros_environment()
        self.environment["PATH"] = os.pathsep.join([str(Path(sys.prefix, "bin")), os.environ["PATH"]])

    def check_out_release(self):
        """Return whether git has it."""
        self.source.mkdir()
        if not shutil.which("git"):
            return False
        archive = subprocess.run(["git", "archive", COMMIT, *FOLDERS, *FILES], cwd=ROOT, capture_output=True)
        if archive.returncode == 0:
            subprocess.run(["tar", "-x"], cwd=self.source, input=archive.stdout, check=True)
        return archive.returncode == 0

    def pull(self):
        """Change to the checkout's sources. As with git, an unchanged message keeps its date."""
        old = self.source.rename(self.folder / "old")
        copy_checkout(self.source)
        for file in old.glob("msg/*"):
            if (new := self.source / file.relative_to(old)).read_bytes() == file.read_bytes():
                file.replace(new)
        shutil.rmtree(old)

    def build(self, *options):
        cmake = ["-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
        cmake += ["-GNinja"] if shutil.which("ninja", path=self.environment["PATH"]) else []
        command = [sys.executable, "-m", "colcon", "build", "--paths", self.source, *options]
        run(*command, "--cmake-args", *cmake, cwd=self.folder, env=self.environment)

    def run(self, *command):
        script = '. install/local_setup.sh && exec "$@"'
        return run("sh", "-c", script, "-", *command, cwd=self.folder, env=self.environment)

    def check(self, linked):
        assert int(self.run(sys.executable, import_released.__file__, self.install)) > 100
        assert "circle" in self.run(self.install / "foa_ros" / "bin" / "foa", "check", "circle")
        (table,) = self.install.rglob("_moved.py")
        assert table.is_symlink() == linked


@pytest.mark.timeout(600)
def test_colcon_forwards_the_released_modules_over_the_files_of_the_release(tmp_path):
    pytest.importorskip("colcon_ros", reason="colcon is absent; pip install colcon-core colcon-ros")
    pytest.importorskip("foa_ros.msg", reason="ROS 2 or the built messages are absent; run make setup")
    workspace = Workspace(tmp_path)
    if not workspace.check_out_release():
        pytest.skip(f"git does not have the release {COMMIT} here")
    workspace.build()
    workspace.pull()
    workspace.build()
    assert list(workspace.install.rglob("foa_ros/geometry.py"))  # colcon removes nothing
    workspace.check(linked=False)

    shutil.rmtree(workspace.install)
    workspace.build("--symlink-install")
    workspace.check(linked=True)
