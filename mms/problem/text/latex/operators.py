"""Derivatives and fractional operators as papers typeset them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mms.problem.text.latex.tree import Node, Tree, spelt
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import MAX_NESTING

Text = list[tuple[str, int]]
"""Pieces of a plain formula, each with its place in the source."""
Action = Callable[[Text], Text]

BARE = "fractional_derivative"
"""Caputo's or Riemann-Liouville's, as the key `derivative` says."""
STARTING = "operator_starting_at"

_LABELS = {
    **dict.fromkeys(["C", "c", "*"], "caputo"),
    **dict.fromkeys(["RL", "R"], "riemann_liouville"),
    "CF": "caputo_fabrizio",
    "ABC": "atangana_baleanu",
    "CH": "caputo_hadamard",
    "Hi": "hilfer",
    "Cpsi": "psi_caputo",
}
_DIFFERENTIALS = (r"\partial", "d")


class Operators(ABC):
    def __init__(self, tree: Tree, scope: Scope) -> None:
        self.tree, self.scope, self.depth = tree, scope, 0

    @abstractmethod
    def write(self, nodes: list[Node]) -> Text: ...

    @abstractmethod
    def factor(self, rest: list[Node]) -> Text: ...

    def call(self, node: Node, name: str, *arguments: list[Any]) -> Text:
        """Each argument is nodes, or text already."""
        text = [(f"{name}(", node.position)]
        for k, given in enumerate(arguments):
            text += [(", ", node.position)] * bool(k)
            text += self.write(given) if given and isinstance(given[0], Node) else given
        return [*text, (")", node.position)]

    def nested(self, node: Node, make: Callable[[], Text]) -> Text:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.tree.mistake(node, f"nesting is limited to {MAX_NESTING} levels")
        text = make()
        self.depth -= 1
        return text

    @staticmethod
    def split(nodes: list[Node], *marks: str) -> list[list[Node]]:
        parts: list[list[Node]] = [[]]
        for node in nodes:
            if node.text in marks:
                parts.append([])
            else:
                parts[-1].append(node)
        return parts

    @staticmethod
    def starts_operand(rest: list[Node]) -> bool:
        return bool(rest) and rest[0].text not in (*"+-*/=,;|<>", "<=", ">=", "and")

    def is_operator(self, rest: list[Node]) -> bool:
        return self._action(list(rest)) is not None

    def applied(self, rest: list[Node]) -> Text | None:
        """An operator on what follows it, if `rest` begins with one."""
        first = rest[0]
        if first.text == r"\partial" and first.sub is None:
            self._slash_as_fraction(rest)
            first = rest[0]
        if (action := self._action(rest)) is None:
            return None
        if first.text == r"\frac" and first.arguments[0][1:]:
            text = action(self.write(first.arguments[0][1:]))
            return self.call(first, "pow", text, first.sup) if first.sup else text
        return self.nested(first, lambda: action(self._operand(first, rest)))

    def _operand(self, operator: Node, rest: list[Node]) -> Text:
        if not self.starts_operand(rest):
            raise self.tree.mistake(operator, "this operator has nothing to act on")
        first, is_operator = rest[0], self.is_operator(rest)
        if operator.text == r"\Delta" and first.text in self.scope.coordinates:
            raise self.tree.mistake(
                operator, "Δ is the Laplacian; a formula cannot hold a step size"
            )
        text = self.factor(rest)
        is_name = first.text.lstrip("\\").isalpha() and not first.arguments and not is_operator
        if (
            is_name
            and rest
            and rest[0].text == "("
            and (
                any(n.text == "," for n in rest[0].inside)
                or spelt(rest[0].inside[:1]) in self.scope.coordinates
            )
        ):
            text += self.factor(rest)
        is_differential = rest and rest[0].text == "d"
        words = {word for part, _ in text for word in re.findall("[A-Za-z]+", part)}
        is_closed = first.is_group and bool(words & set(self.scope.unknowns))
        if not is_closed and self.starts_operand(rest) and not is_differential:
            raise self.tree.mistake(
                rest[0], "how far the operator reaches is ambiguous; add brackets"
            )
        return text

    def _slash_as_fraction(self, rest: list[Node]) -> None:
        slash = next((k for k, node in enumerate(rest[:6]) if node.text == "/"), 0)
        end = slash + 1
        while slash and end + 1 < len(rest) and rest[end].text == r"\partial":
            end += 2
        if end == slash + 1:
            raise self.tree.mistake(
                rest[0], "write derivatives as \\partial_t u, u_t or diff(e, t)"
            )
        rest[:end] = [
            Node(r"\frac", rest[0].position, arguments=[rest[:slash], rest[slash + 1 : end]])
        ]

    def _action(self, rest: list[Node]) -> Action | None:
        """If `rest` begins with an operator, it is taken off."""
        before = rest[0] if not rest[0].text and len(rest) > 1 else None
        node, taken = rest[bool(before)], 1 + bool(before)
        action = self._typeset(node, before) if node.text in ("D", "I", "J", r"\partial") else None
        if before is None and node.text == r"\frac":
            action = self._quotient(node)
        elif before is None and node.text in (r"\Delta", r"\nabla"):
            name = "laplacian" if node.text == r"\Delta" or spelt(node.sup) == "2" else "grad"
            if name == "grad" and rest[1:2] and rest[1].text in ("*", "."):
                name, taken = "div", 2
            times = spelt(node.sup) if node.text == r"\Delta" else ""
            if node.sub is not None or times not in ("", "2"):
                action = self._power_of_laplacian(node, node)
            elif times:
                action = lambda text: self.call(node, name, self.call(node, name, text))  # noqa: E731
            else:
                action = lambda text: self.call(node, name, text)  # noqa: E731
        elif before is None and node.is_group and node.inside:
            action = self._combination(node)
        if action is not None:
            del rest[:taken]
        return action

    def _power_of_laplacian(self, node: Node, laplacian: Node) -> Action:
        name = {"spec": "spectral_laplacian", "int": "fractional_laplacian"}.get(
            spelt(laplacian.sub)
        )
        if name and node is not laplacian:
            return lambda text: self.call(node, name, text, node.sup or [Node("1", 0)])
        if laplacian.sub is not None:
            raise self.tree.mistake(node, "write this Laplacian's derivatives out")
        # The parser refuses a fractional power, and names its two readings.
        return lambda text: (
            self.call(node, "", self.call(node, "-laplacian", text))
            + self.call(node, "^", [Node("0.5", node.position)])
        )

    def _combination(self, group: Node) -> Action | None:
        """Of (D^a + c D^b)."""
        if [node.text for node in group.inside] == ["-", r"\Delta"] and group.sup is not None:
            return self._power_of_laplacian(group, group.inside[1])
        terms = self.split(group.inside, "+", "-")
        ends = [term[-1] for term in terms if term]

        def is_open(node: Node) -> bool:
            return not (
                node.is_group or (node.arguments[:1] and node.arguments[0][1:])
            ) and self.is_operator([node])

        if not any(map(is_open, ends)) and not any(
            t[-2:-1] and not t[-2].text and t[-1].text in "DIJ" for t in terms
        ):
            return None
        if group.sup is not None or group.sub is not None:
            raise self.tree.mistake(group, "write this power of an operator out")
        signs = ["+", *(node.text for node in group.inside if node.text in ("+", "-"))]

        def action(text: Text) -> Text:
            total: Text = []
            for sign, term in zip(signs, terms, strict=True):
                if term:
                    total += [(sign, group.position), *self._on(term, text)]
            return self.call(group, "", total)

        return action

    def _on(self, term: list[Node], text: Text) -> Text:
        """A coefficient and at most one operator, on `text`."""
        for first in range(max(len(term) - 2, 0), len(term)):
            rest = term[first:]
            if (action := self._action(rest)) is not None and not rest:
                term, text = term[:first], action(text)
                break
        return [
            *self.write([*term, Node("*", 0)] if term else []),
            *self.call(Node("", text[0][1]), "", text),
        ]

    def _quotient(self, node: Node) -> Action | None:
        above, below = node.arguments
        if not (
            above
            and len(below) > 1
            and above[0].text in _DIFFERENTIALS
            and below[0].text == above[0].text
        ):
            return None
        if above[0].text == "d" and self.scope.declares("d") and not above[0].is_upright:
            return None
        if below[1].text in ("|", r"\lvert"):
            variable = below[1].inside or below[2:3]
            order = self._order(node, above[0], [below[-1]])
            return lambda text: self.call(node, "riesz", text, order, variable)
        if len(below) % 2 or any(part.text != above[0].text for part in below[::2]):
            raise self.tree.mistake(
                node, "expected a derivative such as \\frac{\\partial^2 u}{\\partial x^2}"
            )
        variables, order = below[1::2], self._order(node, above[0], below[1::2])
        if not spelt(order).isdigit():
            return lambda text: self.call(
                node, BARE, text, order, [replace(variables[0], sup=None)]
            )

        def action(text: Text) -> Text:
            for variable in variables:
                text = self.call(
                    node,
                    "diff",
                    text,
                    [replace(variable, sup=None)],
                    variable.sup or [Node("1", 0)],
                )
            return text

        return action

    def _order(self, node: Node, differential: Node, variables: list[Node]) -> list[Node]:
        order, counts = differential.sup or [Node("1", 0)], [spelt(v.sup) or "1" for v in variables]
        total = (
            str(sum(map(int, counts)))
            if all(c.isdigit() and len(c) < 3 for c in counts)
            else "+".join(counts)
        )
        if total != spelt(order):
            raise self.tree.mistake(node, "the orders above and below the line differ")
        return order

    def _typeset(self, node: Node, before: Node | None) -> Action | None:
        """Of {}^C_0 D_t^alpha and its like."""
        is_bare_integral = node.text in "IJ" and (
            node.sup is None or (spelt(node.sup).isdigit() and not (before or node.sub))
        )
        is_named = self.scope.declares(f"{node.text}_{spelt(node.sub)}") or self.scope.declares(
            node.text
        )
        if (
            is_bare_integral
            or (is_named and not before and not (node.sub and node.sup))
            or (node.sub, node.sup) == (None, None)
        ):
            return None
        scripts = [
            *self.split(node.sub or [], ","),
            *([before.sub or [], before.sup or []] if before else []),
        ]
        labels = [
            _LABELS[spelt(s)]
            for s in scripts
            if spelt(s) in _LABELS and not self.scope.declares(spelt(s))
        ]
        labels = (
            labels or [_LABELS[spelt(before.sup)]]
            if before and spelt(before.sup) in _LABELS
            else labels
        )
        others = [s for s in scripts if s and spelt(s) not in _LABELS]
        if before and before.sup and spelt(before.sup) not in _LABELS:
            raise self.tree.mistake(
                before, f"the label {spelt(before.sup)!r} is not known; write the operator's name"
            )
        named = [s for s in others if self.scope.variables(spelt(s))]
        variables = self.scope.variables(spelt(named[0])) or [] if named else []
        ends = [
            [n for n in s if n.text not in "+-"] if s[-1].text in "+-" else s
            for s in others
            if s not in named
        ]
        order, *extra = self.split(node.sup or [Node("1", 0)], ",", ";")
        if spelt(order).isdigit() and node.text not in "IJ" and not extra and not labels:
            names = [v.name for v in variables or ()] or [self.scope.variable.name]
            return lambda text: self._derivatives(node, text, names, order)
        is_right = bool(before and named and named[0] is before.sub) or spelt(node.sub).endswith(
            "-"
        )
        name = "fractional_integral" if node.text in "IJ" else labels[0] if labels else BARE
        if (
            spelt(order).startswith("-")
            and len(self.split(order, "+", "-")) == 2
            and name != "caputo"
        ):
            name, order = "fractional_integral", order[1:]
        if is_right and name == BARE:
            name = self.scope.derivative or name
        if (
            (is_right and name not in ("caputo", "riemann_liouville", BARE))
            or len(variables) > 1
            or len(ends) > 1
        ):
            raise self.tree.mistake(
                node, "these scripts are not understood; write the operator's name"
            )
        name = (
            "right_" * (is_right and name != BARE)
            + "tempered_" * (bool(extra) and name in ("caputo", "riemann_liouville"))
            + name
        )
        written = [[(variable.name, node.position)] for variable in variables]

        def action(text: Text) -> Text:
            text = self.call(node, name, text, order, *extra, *written)
            start = [
                [replace(n, sup=None) if spelt(n.sup) in ("+", "-") else n for n in end]
                for end in ends
            ]
            return self.call(node, STARTING, text, *start) if ends else text

        return action

    def _derivatives(self, node: Node, text: Text, names: list[str], count: list[Node]) -> Text:
        if len(names) > 1 and spelt(count) in ("1", str(len(names))):
            count = [Node("1", 0)]
        for name in names:
            text = self.call(node, "diff", text, [(name, node.position)], count)
        return text
