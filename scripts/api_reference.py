"""How Griffe reads the source for the manual's API page."""

import ast
from typing import Any

import griffe


class Comments(griffe.Extension):
    """Show the comment after a field, which gives its unit or shape, as its docstring."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        _code, _mark, comment = attr.source.rpartition("\n")[2].partition("  # ")
        if comment and not attr.docstring:
            attr.docstring = griffe.Docstring(comment, parent=attr)


class Fallbacks(griffe.Extension):
    """Forget an import once a function stands in for it; Griffe would fail on that function's annotations."""

    def on_function_node(self, *, node: ast.FunctionDef, agent: griffe.Visitor, **_: Any) -> None:
        members = agent.current.members
        if node.name in members and members[node.name].is_alias:
            del members[node.name]
