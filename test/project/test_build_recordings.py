"""The script that builds the real recordings, on a made-up source in a local repository."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from foa_ros.recording.folder import read_recording

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is absent")


@pytest.fixture
def script(tmp_path):
    """The script, with plaza_1 pinned to a made-up drive at 2 m/s in tmp_path/gtsam."""
    spec = importlib.util.spec_from_file_location(
        "build", Path(__file__).parents[2] / "scripts/build_recordings.py"
    )
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    clone = tmp_path / "gtsam"
    (clone / "examples/Data").mkdir(parents=True)
    drive = [[50.0, 0, 0, 0], [50.5, 1, 0, 0], [500.0, 900, 0, 0]]
    ranges = [[50.25, 2, 7, 5.5], [500.0, 2, 7, 900]]
    data = {"GT": drive, "DRp": drive, "DR": [[50.5, 1, 0.1]], "TD": ranges, "TL": [[7.0, 6, 0], [8, 0, 6]]}
    savemat(clone / "examples/Data/Plaza1_.mat", data)
    module.git(clone, "init")
    module.git(clone, "add", ".")
    module.git(
        clone, "-c", "user.name=a", "-c", "user.email=a@example.org", "commit", "--no-gpg-sign", "-m", "Add"
    )
    commit = module.git(clone, "rev-parse", "HEAD").decode().strip()
    module.SOURCES["plaza_1"] = module.SOURCES["plaza_1"]._replace(commit=commit)
    return module


def run(script, out, sources, *more):
    return script.main([str(out), "--recordings", "plaza_1", "--sources", str(sources), *map(str, more)])


def test_a_clone_becomes_a_recording_with_its_credit(script, tmp_path, capsys):
    (tmp_path / "gtsam/examples/Data/Plaza1_.mat").write_text("only the pinned commit counts")
    assert run(script, tmp_path / "out", tmp_path) == 0
    recording = read_recording(tmp_path / "out/plaza_1")
    assert [(r.observer, r.range) for r in recording.readings] == [("a7", 5.5)]
    assert [(m.time + recording.origin, m.v, m.omega) for m in recording.motions] == [(0.5, 2.0, 0.2)]
    np.testing.assert_array_equal(recording.truth["robot"][:, 1:], [[0, 0], [1, 0]])
    assert "Djugash" in capsys.readouterr().out


def test_a_check_names_the_row_that_differs_and_keeps_the_recording(script, tmp_path, capsys):
    run(script, tmp_path / "reference", tmp_path)
    assert run(script, tmp_path / "out", tmp_path, "--check", tmp_path / "reference") == 0
    file = tmp_path / "out/plaza_1/measurements.csv"
    file.write_text(file.read_text().replace("5.5", "5.5002"))
    assert run(script, tmp_path / "out", tmp_path, "--check", tmp_path / "reference") == 1
    assert "measurements.csv: 1 rows differ; row 2" in capsys.readouterr().err


def test_a_missing_clone_is_named_and_leaves_nothing(script, tmp_path, capsys):
    assert run(script, tmp_path / "out", tmp_path / "elsewhere") == 1
    assert str(tmp_path / "elsewhere/gtsam") in capsys.readouterr().err
    assert not (tmp_path / "out/plaza_1").exists()


def test_a_download_gives_the_files_of_the_pinned_commit(script, tmp_path):
    source, commit, path = tmp_path / "gtsam", script.SOURCES["plaza_1"].commit, "examples/Data/Plaza1_.mat"
    script.git(source, "config", "uploadpack.allowFilter", "true")
    (copy := tmp_path / "copy").mkdir()
    script.download(source.as_uri(), commit, copy)
    assert script.git(copy, "cat-file", "blob", f"{commit}:{path}") == (source / path).read_bytes()
