"""The pip route. colcon builds with CMakeLists.txt instead; both read package.xml."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")


def requirements(*names: str) -> list[str]:
    """Return the lines of some files in requirements/."""
    texts = [(ROOT / "requirements" / f"{name}.txt").read_text() for name in names]
    return [line for text in texts for line in text.splitlines() if not line.startswith("#")]


class BuildWithShare(build_py):
    """Ship scenarios and message sources. Messages are compiled on first use, against the ROS 2 at hand."""

    def run(self) -> None:
        super().run()
        share = Path(self.build_lib) / "foa_ros" / "share"
        shutil.rmtree(share, ignore_errors=True)
        for folder in ("config", "msg"):
            shutil.copytree(ROOT / folder, share / folder)
        for file in ("package.xml", "CMakeLists.txt"):
            shutil.copy(ROOT / file, share)


setup(
    name="foa_ros",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["foa_ros", "foa_ros.*"], exclude=["foa_ros.msg"]),
    package_data={"foa_ros": ["py.typed"], "foa_ros.gazebo": ["*.*", "*/*.*"]},
    exclude_package_data={"": ["*.pyc"]},
    install_requires=requirements("base"),
    extras_require={
        "ros": requirements("jazzy", "without-ros"),
        "ros-kilted": requirements("kilted", "without-ros"),
        "bags": ["mcap", "rosbags"],
        "markers": requirements("markers"),
        "test": requirements("test", "markers"),
        "docs": requirements("docs"),
        "benchmarks": ["evo", "gtsam", "ortools", "psutil"],
    },
    entry_points={"console_scripts": ["foa = foa_ros.cli.main:main"]},
    cmdclass={"build_py": BuildWithShare},
)
