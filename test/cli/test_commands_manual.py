import re
from pathlib import Path

import pytest

from foa_ros.cli.main import COMMANDS, main
from foa_ros.scenario.settings.allocation import ALGORITHMS, COSTS

REFERENCE = Path(__file__).parents[2] / "docs/reference"
PAGE = (REFERENCE / "commands.md").read_text("utf-8")
OPTION = r"--[a-z][a-z-]+"


def test_the_manual_has_exactly_the_commands_options(capsys):
    for command in COMMANDS:
        assert f"## foa {command}\n" in PAGE
        with pytest.raises(SystemExit):
            main([command, "--help"])
    assert set(re.findall(OPTION, capsys.readouterr().out)) == {"--help", *re.findall(OPTION, PAGE)}


def test_the_manual_has_every_algorithm_and_cost():
    page = (REFERENCE / "algorithms.md").read_text("utf-8")
    assert [name for name in (*ALGORITHMS, *COSTS) if f"`{name}`" not in page] == []


def test_the_manual_has_every_json_key_and_file(foa, recording, tmp_path):
    names = []
    for words in (
        ("replay", "--budget", 9),
        ("solve",),
        ("check",),
        ("compare", "--algorithm", "auto", "--budgets", 9),
    ):
        names += foa(words[0], recording, *words[1:], "--json", "--out", tmp_path / "out")
    names += [re.sub(".*_", "<target>_", path.name) for path in (tmp_path / "out").iterdir()]
    assert [name for name in names if f"`{name}`" not in PAGE] == []
