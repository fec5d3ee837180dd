import os
import shutil
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parent / "support"))

from absent import Module

# These go before launch_testing's hook, which would import the module unguarded.
if hasattr(pytest, "version_tuple"):

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(module_path, parent):
        return Module.from_parent(parent, path=module_path)

else:  # Humble's pytest 6

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(path, parent):
        return Module.from_parent(parent, fspath=path)


@pytest.fixture(scope="session", autouse=True)
def skip_exact_without_milp():
    """A test that reaches `exact` skips where SciPy is too old for it."""
    from foa_ros.allocation.solvers import _exact

    with pytest.MonkeyPatch.context() as patch:
        if not _exact.CAN_BRANCH:
            patch.setattr(_exact, "exact", lambda *_: pytest.skip("exact needs SciPy 1.9"))
        yield


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which are not part of the project."""
    folder = Path(os.environ.get("FOA_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; point FOA_DATA at their folder")
    return folder


@pytest.fixture(scope="session")
def copy_start(recordings):
    """Copy the first seconds of a real recording into a folder."""

    def copy(name, seconds, folder):
        for file in (recordings / name).iterdir():
            lines = file.read_text().splitlines()
            if file.suffix == ".csv":
                lines[1:] = [line for line in lines[1:] if float(line.partition(",")[0]) < seconds]
            (folder / file.name).write_text("\n".join(lines))

    return copy


@pytest.fixture
def folder(tmp_path):
    """A copy of the version 1 recording, free to be changed."""
    return shutil.copytree(Path(__file__).parent / "files" / "version1", tmp_path / "recording")
