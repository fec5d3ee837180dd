import pytest

SITE = """
sensors: [{id: c, kind: bearing, row: {from: [0, 0], to: [9, 0], count: 4}}]
targets: [{id: t, row: {from: [2, 3], to: [7, 5], count: 2}}]
area: {from: [0, 2], to: [9, 8]}
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


def test_each_row_is_the_run_that_simulate_gives(foa, site):
    options = ("--steps", 40, "--seed", 5, "--json")
    results = foa("compare", site, "--algorithm", "static,all", *options)["results"]
    assert [row["algorithm"] for row in results] == ["static", "all"]
    for row in results:
        assert row["rmse"] == foa("simulate", site, "--algorithm", row["algorithm"], *options)["rmse"]


def test_by_default_the_algorithms_that_fit_are_compared(foa, site, tmp_path):
    table = foa("compare", site, "--steps", 30, "--out", tmp_path).splitlines()
    assert [line.split()[0] for line in table[1:-1]] == ["static", "greedy", "line", "auto", "all"]
    assert len((tmp_path / "compare.csv").read_text().splitlines()) == 6
    assert (tmp_path / "compare.png").stat().st_size > 10_000


def test_bad_input_is_one_message(foa, site):
    assert "did you mean 'greedy'" in foa("compare", site, "--algorithm", "gredy", status=2)
    assert "circle" in foa("compare", site, "--algorithm", "circle", status=2)
    assert "raise --steps" in foa("compare", site, "--steps", 5, status=2)
