"""The manual and the package files, against the code."""

import ast
import re
import subprocess
import sys
from importlib import import_module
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


def pages_with(text):
    pages = [page for page in PAGES if text in page.read_text()]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def write_files_of(page, folder):
    for name, text in re.findall(r"```yaml\n# (\S+)\n(.*?)```", (ROOT / page).read_text(), re.S):
        (folder / name).write_text(text)


def test_the_api_reference_has_every_folder_with_a_list():
    files = [file for file in ROOT.glob("foa_ros/**/__init__.py") if "__all__" in file.read_text()]
    folders = {".".join(file.parent.relative_to(ROOT).parts) for file in files} - {"foa_ros.msg"}
    assert set(re.findall(r"^::: (.*)", (ROOT / "docs/reference/api.md").read_text(), re.M)) == folders


@pages_with("```python")
def test_python_examples_run_on_the_listed_api(page):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.S)
    code = "\n".join(block for block in blocks if "rclpy" not in block)  # test/nodes runs the others
    for module, names in re.findall(r"^from (foa_ros\S*) import (.*)", code, re.M):
        assert set(names.split(", ")) <= set(import_module(module).__all__)
    exec(code, {})


@pages_with(".py`")
def test_the_source_files_that_a_page_names_exist(page):
    folders = ("foa_ros", "launch", "benchmarks", "scripts", "test")
    files = [file.as_posix() for folder in folders for file in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"`([\w/.]+\.py)`", page.read_text()):
        assert any(file.endswith(f"/{name}") for file in files), name


def test_the_architecture_names_what_is_in_the_source():
    source = "\n".join(file.read_text() for file in ROOT.glob("foa_ros/**/*.py"))
    page = (ROOT / "docs/reference/architecture.md").read_text()
    for name, method in re.findall(r"`(\w+)(?:\.(?!py|txt)(\w+))?`", page):
        assert re.search(rf"class {name}\b.*?def {method}\(" if method else rf"\b{name}\b", source, re.S), (
            name
        )


def test_the_site_of_the_tutorial_works(tmp_path, capsys):
    write_files_of("docs/tutorial.md", tmp_path)
    assert main(["check", str(tmp_path / "hall.yaml"), "--json"]) == 0
    assert '"warnings": []' in capsys.readouterr().out


@pages_with("](")
def test_links_lead_somewhere_on_a_forge(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / path if path else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_files_of_the_site_guide_work(tmp_path, capsys):
    write_files_of("docs/how-to/own-site.md", tmp_path)
    room, corners = tmp_path / "room.yaml", iter(["0, 0", "8, 0", "8, 6", "0, 6"])
    assert [sensor.surveyed for sensor in load_scenario(room, unsurveyed=True).sensors] == [False] * 4
    room.write_text(re.sub(r"height: 2.1", lambda _: f"position: [{next(corners)}, 2.1]", room.read_text()))
    assert main(["check", str(room), "--json"]) == 0
    assert '"warnings": []' in capsys.readouterr().out
    for file in (ROOT / "config/params").glob("*.yaml"):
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
