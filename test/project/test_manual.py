"""The manual and the package files, against the code."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

from foa_ros.bringup.params_file import check_params_file
from foa_ros.cli.main import main
from foa_ros.scenario import load_scenario
from foa_ros.scenario.settings.nodes import NODE_SETTINGS

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_parameter_reference_is_current():
    script = subprocess.run([sys.executable, ROOT / "scripts/parameter_reference.py"], capture_output=True)
    assert script.stdout == (ROOT / "docs/reference/parameters.md").read_bytes()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / path if path else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_files_of_the_site_guide_work(tmp_path, capsys):
    for name, text in re.findall(
        r"```yaml\n# (\S+)\n(.*?)```", (ROOT / "docs/how-to/own-site.md").read_text(), re.S
    ):
        (tmp_path / name).write_text(text)
    room = tmp_path / "room.yaml"
    assert main(["check", str(room), "--json"]) == 0
    assert '"warnings": []' in capsys.readouterr().out
    for file in (tmp_path / "drivers.yaml", ROOT / "config/params/nodes.yaml"):
        check_params_file(file, load_scenario(room), "lab")


def test_colcon_installs_every_node():
    listed = re.search(r"foreach\(node([^)]*)\)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert set(listed.split()) == NODE_SETTINGS.keys()


def test_only_nodes_and_launch_import_ros_and_package_xml_declares_it():
    ros = re.compile(r"rcl|launch|ament|tf2?_|builtin_interfaces|\w+_msgs")
    declared = set(re.findall(r"depend>(\w+)<", (ROOT / "package.xml").read_text()))
    for file in (ROOT / "foa_ros").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        used = {name.partition(".")[0] for name in names if ros.match(name)}
        if (part := file.relative_to(ROOT / "foa_ros").parts[0]) != "msg":
            assert used <= (declared if part in ("nodes", "bringup") else set()), file
