"""Build SDF as an element tree, so that every value is escaped."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from foa_ros.report.colours import Colour

Place = tuple[float, float, float, float, float, float]  # x, y, z, roll, pitch, yaw

_ATTRIBUTES = ("name", "type", "filename", "version")  # all else in SDF is a child


def element(tag: str, *children: Element, **values: Any) -> Element:
    """Return `<tag>` with `children`, after an attribute or a child for each of `values`. A dict nests."""
    node = Element(tag)
    for key, value in values.items():
        if key in _ATTRIBUTES:
            node.set(key, value)
        elif isinstance(value, dict):
            node.append(element(key, **value))
        else:
            ElementTree.SubElement(node, key).text = _text(value)
    node.extend(children)
    return node


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def document(version: str, parts: Iterable[Element]) -> str:
    """Return the text of a world file."""
    root = element("sdf", element("world", *parts, name="foa"), version=version)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


@dataclass(frozen=True)
class Shape:
    """A box, sphere or cylinder, placed in its link. `geometry` is the content of `<geometry>`."""

    name: str
    geometry: dict[str, Any]
    pose: Place = (0, 0, 0, 0, 0, 0)

    def visual(self, colour: Colour) -> Element:
        """Return the shape as it is drawn."""
        material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
        return element("visual", name=self.name, pose=self.pose, geometry=self.geometry, material=material)

    def collision(self, friction: float = 1.0) -> Element:
        """Return the shape as it is felt. A contact takes the lesser friction of its two sides."""
        surface = {"friction": {"ode": {"mu": friction, "mu2": friction}}}
        name = f"solid_{self.name}"
        return element("collision", name=name, pose=self.pose, geometry=self.geometry, surface=surface)


def box(*size: float) -> dict[str, Any]:
    """Return the geometry of a box."""
    return {"box": {"size": size}}


def cylinder(radius: float, length: float) -> dict[str, Any]:
    """Return the geometry of a cylinder along z."""
    return {"cylinder": {"radius": radius, "length": length}}


def sphere(radius: float) -> dict[str, Any]:
    """Return the geometry of a sphere."""
    return {"sphere": {"radius": radius}}
