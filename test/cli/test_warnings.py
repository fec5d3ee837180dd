"""What `foa replay` and `foa check` say of likely mistakes."""

import pytest
from faulty_room import write_room


def test_replay_gives_the_same_warnings_as_json_and_as_text(foa, tmp_path):
    room = write_room(tmp_path, seed=1, seconds=8, range_offset={2: 1.0})
    (room / "odometry.csv").unlink()
    lack, misfit, *_ = foa("replay", room, "--algorithm", "all", "--json")["warnings"]
    assert "has no odometry" in lack
    assert f"foa: {misfit}" in foa("replay", room, "--algorithm", "all")


def test_replay_of_sound_data_has_an_empty_list(foa, tmp_path):
    assert foa("replay", write_room(tmp_path, seed=1, seconds=3), "--json")["warnings"] == []


@pytest.mark.parametrize(
    ("unit", "name"),
    [(1, None), (3.281, "feet"), (39.37, "inches"), (100, "centimetres"), (1000, "millimetres")],
)
def test_check_guesses_the_unit_of_a_site(foa, tmp_path, unit, name):
    site = write_room(tmp_path, seed=1, seconds=1, unit=unit) / "scenario.yaml"
    guesses = [
        warning for warning in foa("check", site, "--json")["warnings"] if "if the site is in" in warning
    ]
    assert [name in guess for guess in guesses] == ([True] if name else [])
