"""Puts nodes in the place of others. Whatever holds none of them stays the same object."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from relc.syntax import tree

T = TypeVar("T", bound=tree.Node | tuple[tree.Node, ...])


def nodes_in(roots: Iterable[tree.Node]) -> Iterator[tree.Node]:
    waiting = list(roots)
    while waiting:
        yield (node := waiting.pop())
        waiting += tree.children(node)


def substituted(root: T, changes: Mapping[Any, tree.Node]) -> T:
    def changed(node: Any) -> Any:
        if type(node) is tuple:
            items = tuple(map(changed, node))
            return node if all(new is old for new, old in zip(items, node, strict=True)) else items
        if not isinstance(node, tree.Node):
            return node
        if node in changes or isinstance(node, tree.Literal | tree.Name):
            return changes.get(node, node)
        parts = {field.name: changed(getattr(node, field.name)) for field in fields(node)}
        return node if all(part is getattr(node, name) for name, part in parts.items()) else replace(node, **parts)

    result: T = changed(root) if changes else root
    return result
