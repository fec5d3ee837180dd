"""A YAML document whose values know their place, so that every error names file, line and key.

Scalars stay text until the schema asks for a type. That is why `id: 007` and `id: no` keep their
spelling, and why `1e-2`, which YAML 1.1 takes for text, is a number.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import yaml

from foa_ros.core.errors import InputError, suggest
from foa_ros.scenario.settings.fields import Spec

MAX_DEPTH = 16
MAX_VALUES = 2_000_000
MAX_LENGTH = 1000  # of one key or value

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH}; flatten it"
_KEY = Spec("", "key")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Value:
    """One YAML node and the way to it."""

    node: yaml.Node
    source: str
    path: str = ""

    def fail(self, problem: str) -> NoReturn:
        """Raise an InputError about this value."""
        key = f" {self.path}:" if self.path else ""
        raise InputError(f"{self.source}, line {self.node.start_mark.line + 1}:{key} {problem}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def read(self, spec: Spec) -> Any:
        """Return a scalar as the type, and within the bounds, of `spec`."""
        if not isinstance(self.node, yaml.ScalarNode):
            self.fail("expected one value, not a list or mapping")
        if len(self.node.value) > MAX_LENGTH:
            self.fail(f"longer than the limit of {MAX_LENGTH:,} characters; look for a stray quotation mark")
        try:
            return spec.convert(self.node.value)
        except InputError as error:
            self.fail(str(error))

    def items(self) -> list["Value"]:
        """Return the entries of a list."""
        if not self.is_list:
            self.fail("expected a list; begin each entry with '- ', or write [a, b]")
        return [Value(node, self.source, f"{self.path}[{i}]") for i, node in enumerate(self.node.value)]

    def numbers(self, spec: Spec, form: str, *lengths: int) -> tuple[Any, ...]:
        """Return a list of numbers, which has one of `lengths` and looks like `form`."""
        if not self.is_list or len(self.node.value) not in lengths:
            self.fail(f"expected {form}, with points for decimals")
        if _has_decimal_comma(self.node.value):
            self.fail("may hold a decimal comma; write decimals with a point, and a space after each comma")
        return tuple(item.read(spec) for item in self.items())

    def entries(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, "Value"]:
        """Return a mapping's values by lower-case key. A null value counts as absent."""
        if not isinstance(self.node, yaml.MappingNode):
            self.fail(f"expected 'key: value' entries, with keys from: {', '.join(known)}")
        merged: dict[str, Value] = {}
        own: dict[str, Value] = {}
        for key_node, node in self.node.value:
            at_key = Value(key_node, self.source, self.path)
            key = at_key.read(_KEY).strip().lower()
            value = Value(node, self.source, f"{self.path}.{key}".lstrip("."))
            if key == "<<":
                for base in reversed(value.items() if value.is_list else [value]):
                    merged |= base.entries(known)
            elif key not in known:
                at_key.fail(f"unknown key '{key}'; {_cure(key, known)}")
            elif key in own:
                at_key.fail(f"the key '{key}' stands twice; remove one")
            else:
                own[key] = value
        found = {key: value for key, value in (merged | own).items() if not value.node.tag.endswith(":null")}
        for key in required:
            if key not in found:
                self.fail(f"the key '{key}' is missing; add it")
        return found


def _has_decimal_comma(nodes: list[yaml.Node]) -> bool:
    """Tell whether a list is spaced as [1,5, 2] is, which YAML reads as three numbers."""
    if not all(isinstance(node.value, str) and "." not in node.value for node in nodes):
        return False
    return len({b.start_mark.index == a.end_mark.index + 1 for a, b in pairwise(nodes)}) > 1


def _cure(key: str, known: Collection[str]) -> str:
    if key.isdigit():
        return "write decimals with a point, since a comma ends the value"
    if ":" in key:
        return "put a space after the colon"
    return suggest(key, known)


def parse_document(text: str, source: str) -> Value:
    """Parse one YAML document within the limits on nesting and size."""
    try:
        _check_limits(text, source)
        node = yaml.compose(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # some builds of libyaml stop before our own check does
            raise InputError(f"{source}, line {line}: {_TOO_DEEP}") from None
        shown = "".join(text.split("\n")[line - 1 : line])[:60]
        cure = "replace its tab with spaces" if "\t" in shown else "check brackets, quotes and indentation"
        if isinstance(error, yaml.composer.ComposerError) and shown.startswith("---"):
            cure = "remove this line, since a file holds one site"
        raise InputError(
            f"{source}, line {line}: {shown!r} is not valid YAML ({error.problem}); {cure}"
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source}: holds control characters; save it as plain UTF-8 text") from None
    if node is None:
        raise InputError(f"{source}: the file is empty; list 'sensors' and 'targets' in it")
    return Value(node, source)


def _check_limits(text: str, source: str) -> None:
    """Walk the event stream, which needs no recursion, and count each alias at its expanded size."""
    count = 0
    anchors: dict[str | None, tuple[int, int]] = {}  # size and height of each finished anchor
    unfinished: list[list[Any]] = []  # anchor, count at its start, height so far
    for event in yaml.parse(text, Loader=_Loader):
        size, height = 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            unfinished.append([event.anchor, count, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first, below = unfinished.pop()
            size, height = 0, below + 1
            anchors[anchor] = (count - first, height)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                _refuse(source, event, f"*{event.anchor} has no finished anchor above it; define it first")
            size, height = anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (1, 0)
        count += size
        if unfinished:
            unfinished[-1][2] = max(unfinished[-1][2], height)
        if len(unfinished) + height > MAX_DEPTH:
            _refuse(source, event, _TOO_DEEP)
        if count > MAX_VALUES:
            _refuse(source, event, f"more than the limit of {MAX_VALUES:,} values; use layout shorthands")


def _refuse(source: str, event: yaml.Event, problem: str) -> NoReturn:
    raise InputError(f"{source}, line {event.start_mark.line + 1 if event.start_mark else 1}: {problem}")
