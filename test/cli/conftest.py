import json
import shutil
from pathlib import Path

import pytest

from foa_ros.cli.main import main


@pytest.fixture
def recording(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "files" / "version1", tmp_path / "recording")


@pytest.fixture
def foa(capsys):
    """Run `foa`, assert its status, and return its JSON, its text or, if it fails, its message."""

    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        out, err = capsys.readouterr()
        if status:
            assert not out
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out + err

    return run
