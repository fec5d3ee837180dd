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
CACHES = shutil.ignore_patterns("__pycache__")


def run(*command, cwd, env=None):
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def copy_checkout(source):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=CACHES)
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
        copy_checkout(self.source)
        self.environment = ros_environment()
        self.environment["PATH"] = os.pathsep.join([str(Path(sys.prefix, "bin")), os.environ["PATH"]])

    def check_out(self, tree):
        """Change the sources, but for the manifest and the messages, which would be compiled again."""
        for folder in ("foa_ros", "config", "launch"):
            shutil.rmtree(self.source / folder)
            shutil.copytree(tree / folder, self.source / folder, ignore=CACHES)
        shutil.copy(tree / "CMakeLists.txt", self.source)

    def forget_install(self):
        """Remove what ament needs gone before it can change between copying and linking."""
        shutil.rmtree(self.install)
        shutil.rmtree(self.folder / "build" / "foa_ros" / "ament_cmake_python")

    def build(self, *options):
        cmake = ["-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
        cmake += [f"-DCMAKE_PROJECT_INCLUDE={Path(__file__).with_name('unity.cmake')}"]
        cmake += ["-GNinja"] if shutil.which("ninja", path=self.environment["PATH"]) else []
        command = [sys.executable, "-m", "colcon", "build", "--paths", self.source, *options]
        run(*command, "--cmake-args", *cmake, cwd=self.folder, env=self.environment)

    def run(self, *command):
        script = '. install/local_setup.sh && exec "$@"'
        return run("sh", "-c", script, "-", *command, cwd=self.folder, env=self.environment)


@pytest.fixture
def release(tmp_path):
    archive, folder = tmp_path / "release.tar", tmp_path / "release"
    command = ["git", "archive", "--output", archive, COMMIT]
    if not shutil.which("git") or subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"git does not have the release {COMMIT} here")
    folder.mkdir()
    run("tar", "-xf", archive, cwd=folder)
    return folder


@pytest.mark.timeout(600)
def test_colcon_forwards_the_released_modules_over_a_build_of_the_release(release, tmp_path):
    pytest.importorskip("colcon_ros", reason="colcon is absent; pip install colcon-core colcon-ros")
    pytest.importorskip("foa_ros.msg", reason="ROS 2 or the built messages are absent; run make setup")
    workspace = Workspace(tmp_path)
    for options in ([], ["--symlink-install"]):
        for tree in (release, ROOT):
            workspace.check_out(tree)
            workspace.build(*options)
        (package,) = workspace.install.glob("**/*-packages/foa_ros")
        assert os.path.lexists(package / "geometry.py")  # colcon leaves the release's files behind
        assert (package / "_moved.py").is_symlink() == bool(options)
        assert int(workspace.run(sys.executable, import_released.__file__, workspace.install)) > 100
        assert "circle" in workspace.run(workspace.install / "foa_ros" / "bin" / "foa", "check", "circle")
        workspace.forget_install()
