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


@pytest.fixture
def tables_only(monkeypatch):
    """Leave the picture out of `--out`, where drawing it again and again would take most of a test's time."""
    monkeypatch.setattr("foa_ros.report.figures.run.save_tracks", lambda log, path: None)
