import shutil
from pathlib import Path

import pytest


@pytest.fixture
def folder(tmp_path):
    """A copy of the version 1 recording, free to be changed."""
    return shutil.copytree(Path(__file__).parents[1] / "files" / "version1", tmp_path / "recording")
