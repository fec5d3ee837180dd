"""Humble's SciPy 1.8 has no `milp`."""

import json
import subprocess
import sys

WITHOUT_MILP = """import scipy.optimize
vars(scipy.optimize).pop("milp", None)
from foa_ros.cli.main import main
raise SystemExit(main())"""


def solve(*words):
    command = [sys.executable, "-c", WITHOUT_MILP, "solve", "scattered", "--json", *words]
    return subprocess.run(command, capture_output=True, text=True)


def test_search_and_its_bound_need_no_milp():
    assert json.loads(solve("--bound").stdout)["lower_bound"] > 0


def test_exact_says_what_it_needs():
    result = solve("--algorithm", "exact")
    assert (result.returncode, "exact needs SciPy 1.9" in result.stderr) == (2, True)
