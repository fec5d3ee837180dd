"""Print the parameter page from the declared settings. A test fails when the page is out of date."""

from foa_ros.scenario.settings.fields import Settings
from foa_ros.scenario.settings.nodes import NODE_SETTINGS, CommonParameters

INTRODUCTION = """\
# Parameters

<!-- Made by: python scripts/parameter_reference.py > docs/reference/parameters.md -->

Set them in a parameter file such as `config/params/nodes.yaml`, or with
`--ros-args -p NAME:=VALUE`. An integer will do for a real number. Every node also has `use_sim_time`.

The allocation, estimation and simulation settings are keys of the [scenario](scenario.md) too, and what
the scenario says replaces the default shown here. Only the allocation settings can be changed while
running, as by `ros2 param set /allocator algorithm greedy`; a refused value leaves the old one."""


def section(group: type[Settings]) -> str:
    """Return the table of one group of settings, with the nodes that declare it."""
    title = group.__name__.lstrip("_").removesuffix("Parameters").removesuffix("Settings")
    title = "".join(f" {char}" if char.isupper() else char for char in title).strip().capitalize()
    nodes = ", ".join(f"`{name}`" for name, groups in NODE_SETTINGS.items() if group in groups)
    lines = [f"## {title}", "", f"Of {nodes or 'every node'}.", ""]
    lines += ["| parameter | default | allowed | meaning |", "|---|---|---|---|"]
    for name, spec in group.specs().items():
        value = str(spec.default).lower() if isinstance(spec.default, bool) else str(spec.default)
        default = f"`{value}` {spec.unit}".strip() if value else "empty"
        lines.append(f"| `{name}` | {default} | {spec.allowed()} | {spec.description} |")
    return "\n".join(lines)


if __name__ == "__main__":
    groups = dict.fromkeys([CommonParameters, *(group for own in NODE_SETTINGS.values() for group in own)])
    print("\n\n".join([INTRODUCTION, *map(section, groups)]))
