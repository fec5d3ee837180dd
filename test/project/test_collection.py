"""Every test is collected, whatever is absent. support/absent.py says why no module may skip itself."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

from absent import skip_reason

TESTS = Path(__file__).parents[1]


def calls_at_import(node):
    if isinstance(node, ast.Call):
        yield ast.unparse(node.func)
    if not isinstance(node, ast.FunctionDef | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            yield from calls_at_import(child)


def test_no_module_skips_itself():
    skips = {"pytest.skip", "pytest.importorskip", "skip", "importorskip"}
    trees = {file: ast.parse(file.read_text("utf-8")) for file in TESTS.rglob("*.py")}
    found = [file.name for file, tree in trees.items() if skips & set(calls_at_import(tree))]
    assert found == [], "import plainly, or skip inside a test or a fixture"


def test_an_absent_package_skips_each_test_of_its_module_and_no_other(tmp_path):
    (tmp_path / "support").mkdir()
    for file in ("conftest.py", "support/absent.py"):
        shutil.copy(TESTS / file, tmp_path / file)
    (tmp_path / "test_a.py").write_text("import unmade_msgs\ndef test_1(): pass\ndef test_2(): pass\n")
    (tmp_path / "test_b.py").write_text("def test_3(): pass\n")
    command = [sys.executable, "-m", "pytest", "-rs"]
    environment = os.environ | {"PYTEST_ADDOPTS": ""}
    output = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert "1 passed, 2 skipped" in output
    assert "cannot import unmade_msgs" in output


def test_a_mistyped_import_is_no_reason_to_skip():
    for name in ("nunpy", "foa_ros.nowhere", "foa_ros"):
        assert skip_reason(ModuleNotFoundError(name=name)) is None
