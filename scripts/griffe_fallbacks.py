"""A Griffe extension for the manual: Griffe fails on a function that stands in for a missing import."""

import ast
from typing import Any

import griffe


class Fallbacks(griffe.Extension):
    """Forget an imported name once a function of that name is defined."""

    def on_function_node(self, *, node: ast.FunctionDef, agent: griffe.Visitor, **_: Any) -> None:
        members = agent.current.members
        if node.name in members and members[node.name].is_alias:
            del members[node.name]
