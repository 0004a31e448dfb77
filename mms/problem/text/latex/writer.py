"""What the notations need of the writer that turns LaTeX into a plain formula."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from mms.problem.text.latex.tree import Node, Tree, spelt
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import MAX_NESTING

Text = list[tuple[str, int]]
"""Pieces of a plain formula, each with its place in the source."""
Action = Callable[[Text], Text]
"""Writes an operator round its operand."""

ONE = [Node("1", 0)]


class Found(NamedTuple):
    """An operator at the head of some nodes."""

    action: Action
    length: int = 1
    """How many nodes it takes."""


class Writer(ABC):
    """It turns nodes into text. `rewriting.py` has the one that does it all."""

    def __init__(self, tree: Tree, scope: Scope) -> None:
        self.tree, self.scope, self.depth = tree, scope, 0

    @abstractmethod
    def write(self, nodes: list[Node]) -> Text: ...

    @abstractmethod
    def factor(self, rest: list[Node]) -> Text:
        """Of the first node, and of those after it that it acts on. All are taken off `rest`."""

    def call(self, node: Node, name: str, *arguments: list[Any]) -> Text:
        """Each argument is nodes, or text already."""
        text = [(f"{name}(", node.position)]
        for k, given in enumerate(arguments):
            if k:
                text.append((", ", node.position))
            text += self.write(given) if given and isinstance(given[0], Node) else given
        return [*text, (")", node.position)]

    def scripts(self, node: Node, lowered: bool = True) -> Text:
        """Its primes, its subscript if that is `lowered`, and its power."""
        text = [("'" * node.primes, node.position)] if node.primes else []
        if node.sub is not None and lowered:
            text.append((f"_{spelt(node.sub)} ", node.position))
        if node.sup is not None:
            text += self.call(node, "^", node.sup)
        return text

    def nested(self, node: Node, make: Callable[[], Text]) -> Text:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.tree.mistake(node, f"nesting is limited to {MAX_NESTING} levels")
        text = make()
        self.depth -= 1
        return text


def split(nodes: list[Node], *marks: str) -> list[list[Node]]:
    parts: list[list[Node]] = [[]]
    for node in nodes:
        if node.text in marks:
            parts.append([])
        else:
            parts[-1].append(node)
    return parts


def starts_operand(rest: list[Node]) -> bool:
    return bool(rest) and rest[0].text not in (*"+-*/=,;|<>", "<=", ">=", "and")
