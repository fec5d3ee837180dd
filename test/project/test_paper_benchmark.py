import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def paper(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    module = importlib.import_module("paper")
    monkeypatch.setattr(module.experiments, "WARM_UP", 4)
    return module


def test_triangulation_errs_as_its_geometry_predicts(paper):
    run = paper.experiments.line(seed=0, steps=300)["line"]
    cameras = np.array([sensor.position[:2] for sensor in paper.experiments.site("line").sensors])
    rays = (run.truth[:, :, None] - cameras[run.pairs]) @ [1, 1j]
    sines = np.sin(np.angle(rays[..., 0] / rays[..., 1]))
    predicted = np.radians(1) ** 2 * (np.abs(rays) ** 2).sum(axis=2) / sines**2
    assert run.mse.mean() == pytest.approx(predicted.mean(), rel=0.15)


def test_robots_on_the_circle_do_better_than_a_single_fix(paper):
    runs = paper.experiments.circle(seed=0, steps=100)
    assert max(run.mse.mean() for run in runs.values()) < 0.1**2
    assert runs["static"].reassignments == 0 < runs["greedy"].reassignments


def test_one_command_prints_the_ratios_and_draws_three_figures(paper, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("sys.argv", ["paper", "--steps", "30", "--seeds", "1", "--out", str(tmp_path)])
    paper.main()
    assert "reassignments of greedy" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {f"paper_fig{n}.png" for n in (5, 12, 14)}
