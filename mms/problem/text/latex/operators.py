"""Derivatives and fractional operators as papers typeset them.

A notation is a function in `NOTATIONS`. It looks at the head of some nodes, and if its operator
stands there, says how to write that round an operand. `applied` finds the operand.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mms.problem.text.latex.scripted import BARE, scripted_operator
from mms.problem.text.latex.tree import Node, spelt
from mms.problem.text.latex.writer import ONE, Found, Text, Writer, split, starts_operand

Notation = Callable[[Writer, list[Node]], Found | None]

_DIFFERENTIALS = (r"\partial", "d")
_LAPLACIANS = {"spec": "spectral_laplacian", "int": "fractional_laplacian"}


def quotient(writer: Writer, nodes: list[Node]) -> Found | None:
    """\\frac{\\partial^2}{\\partial x \\partial y}, of any order, and Riesz's with |x| below."""
    node = nodes[0]
    if node.text != r"\frac" or not _is_differential_quotient(writer, *node.arguments):
        return None
    (differential, *_), below = node.arguments
    if below[1].text in ("|", r"\lvert"):
        variable = below[1].inside or below[2:3]
        order = _order(writer, node, differential, below[-1:])
        return Found(lambda text: writer.call(node, "riesz", text, order, variable))
    if len(below) % 2 or any(part.text != differential.text for part in below[::2]):
        raise writer.tree.mistake(
            node, "expected a derivative such as \\frac{\\partial^2 u}{\\partial x^2}"
        )
    variables = below[1::2]
    order = _order(writer, node, differential, variables)

    def action(text: Text) -> Text:
        if not spelt(order).isdigit():
            return writer.call(node, BARE, text, order, [replace(variables[0], sup=None)])
        for variable in variables:
            count = variable.sup or ONE
            text = writer.call(node, "diff", text, [replace(variable, sup=None)], count)
        return text

    return Found(action)


def _is_differential_quotient(writer: Writer, above: list[Node], below: list[Node]) -> bool:
    if not above or len(below) < 2 or below[0].text != above[0].text:
        return False
    is_a_constant = above[0].text == "d" and writer.scope.declares("d") and not above[0].is_upright
    return above[0].text in _DIFFERENTIALS and not is_a_constant


def _order(writer: Writer, node: Node, differential: Node, variables: list[Node]) -> list[Node]:
    order, counts = differential.sup or ONE, [spelt(v.sup) or "1" for v in variables]
    are_whole = all(count.isdigit() and len(count) < 3 for count in counts)
    total = str(sum(map(int, counts))) if are_whole else "+".join(counts)
    if total != spelt(order):
        raise writer.tree.mistake(node, "the orders above and below the line differ")
    return order


def nabla(writer: Writer, nodes: list[Node]) -> Found | None:
    """The gradient, the divergence, and \\nabla^2."""
    node = nodes[0]
    if node.text != r"\nabla":
        return None
    if node.sub is not None:
        raise writer.tree.mistake(node, "write this Laplacian's derivatives out")
    if spelt(node.sup) == "4":
        return laplacian(writer, [replace(node, text=r"\Delta", sup=[Node("2", 0)])])
    if node.sup is not None and spelt(node.sup) != "2":
        raise writer.tree.mistake(node, "write this power of an operator out")
    if node.sup is not None:
        return Found(lambda text: writer.call(node, "laplacian", text))
    if spelt(nodes[1:2]) in ("*", "."):
        return Found(lambda text: writer.call(node, "div", text), length=2)
    return Found(lambda text: writer.call(node, "grad", text))


def laplacian(writer: Writer, nodes: list[Node]) -> Found | None:
    """\\Delta and \\Delta^2."""
    node = nodes[0]
    if node.text != r"\Delta":
        return None
    if node.sub is not None:
        raise writer.tree.mistake(node, "write this Laplacian's derivatives out")

    def once(text: Text) -> Text:
        return writer.call(node, "laplacian", text)

    if node.sup is None:
        return Found(once)
    if spelt(node.sup) == "2":
        return Found(lambda text: once(once(text)))
    return _with_two_readings(writer, node)


def power_of_the_laplacian(writer: Writer, nodes: list[Node]) -> Found | None:
    """(-\\Delta_{int})^s and (-\\Delta_{spec})^s."""
    group = nodes[0]
    if [node.text for node in group.inside] != ["-", r"\Delta"] or group.sup is None:
        return None
    label, power = group.inside[1].sub, group.sup
    if label is None:
        return _with_two_readings(writer, group)
    if spelt(label) not in _LAPLACIANS:
        raise writer.tree.mistake(group, "write this Laplacian's derivatives out")
    return Found(lambda text: writer.call(group, _LAPLACIANS[spelt(label)], text, power))


def _with_two_readings(writer: Writer, node: Node) -> Found:
    """The parser refuses a fractional power of the Laplacian, and names both."""
    root = writer.call(node, "^", [Node("0.5", node.position)])
    return Found(lambda text: writer.call(node, "", writer.call(node, "-laplacian", text)) + root)


def combination(writer: Writer, nodes: list[Node]) -> Found | None:
    """(D^a + c D^b), which has no operand inside its brackets."""
    group = nodes[0]
    if not group.is_group:
        return None
    terms = [_ending_in_an_operator(writer, term) for term in split(group.inside, "+", "-")]
    if not any(found for _, found in terms):
        return None
    if group.sup is not None or group.sub is not None:
        raise writer.tree.mistake(group, "write this power of an operator out")
    return Found(partial(_term_by_term, writer, group, terms))


def _term_by_term(
    writer: Writer, group: Node, terms: list[tuple[list[Node], Found | None]], operand: Text
) -> Text:
    """(D^a u + c D^b u), from the coefficient and the operator of each of the group's terms."""
    signs = ["+", *(node.text for node in group.inside if node.text in ("+", "-"))]
    total: Text = []
    for sign, (coefficient, found) in zip(signs, terms, strict=True):
        if coefficient or found:
            factor = writer.write([*coefficient, Node("*", 0)]) if coefficient else []
            operated = writer.call(group, "", found.action(operand) if found else operand)
            total += [(sign, group.position), *factor, *operated]
    return writer.call(group, "", total)


def _ending_in_an_operator(writer: Writer, term: list[Node]) -> tuple[list[Node], Found | None]:
    """Its coefficient, and the operator if there is one."""
    if not term or term[-1].is_group or _holds_its_operand(term[-1]):
        return term, None
    for first in range(max(len(term) - 2, 0), len(term)):
        found = None if term[first].is_group else operator_at(writer, term[first:])
        if found and first + found.length == len(term):
            return term[:first], found
    return term, None


NOTATIONS: tuple[Notation, ...] = (
    scripted_operator,
    quotient,
    nabla,
    laplacian,
    power_of_the_laplacian,
    combination,
)


def operator_at(writer: Writer, nodes: list[Node]) -> Found | None:
    return next(filter(None, (notation(writer, nodes) for notation in NOTATIONS)), None)


def applied(writer: Writer, rest: list[Node]) -> Text | None:
    """An operator on what follows it, if `rest` begins with one. Both are taken off."""
    if rest[0].text == r"\partial" and rest[0].sub is None:
        _slash_as_fraction(writer, rest)
    first = rest[0]
    if (found := operator_at(writer, rest)) is None:
        return None
    del rest[: found.length]
    if _holds_its_operand(first):
        text = found.action(writer.write(first.arguments[0][1:]))
        return writer.call(first, "pow", text, first.sup) if first.sup else text
    return writer.nested(first, lambda: found.action(_operand(writer, first, rest)))


def _holds_its_operand(node: Node) -> bool:
    return node.text == r"\frac" and len(node.arguments[0]) > 1


def _operand(writer: Writer, operator: Node, rest: list[Node]) -> Text:
    if not starts_operand(rest):
        raise writer.tree.mistake(operator, "this operator has nothing to act on")
    first, scope = rest[0], writer.scope
    _refuse_a_step_size(writer, operator, first.text)
    is_name = _is_a_name(first) and not operator_at(writer, rest)
    text = writer.factor(rest)
    if is_name and rest and _takes(writer, first, rest[0]):
        text += writer.factor(rest)
    is_closed = first.is_group and not _words(text).isdisjoint(scope.unknowns)
    if not is_closed and starts_operand(rest) and rest[0].text != "d":
        raise writer.tree.mistake(
            rest[0], "how far the operator reaches is ambiguous; add brackets"
        )
    return text


def _refuse_a_step_size(writer: Writer, operator: Node, name: str) -> None:
    is_a_coordinate = name in writer.scope.coordinates and name not in writer.scope.unknowns
    if operator.text == r"\Delta" and is_a_coordinate:
        raise writer.tree.mistake(operator, "Δ is the Laplacian; a formula cannot hold a step size")


def _is_a_name(node: Node) -> bool:
    name = node.text.lstrip("\\")
    return name.isalnum() and name[0].isalpha() and not node.arguments


def _words(text: Text) -> set[str]:
    return {word for part, _ in text for word in re.findall("[A-Za-z]+", part)}


def _takes(writer: Writer, name: Node, following: Node) -> bool:
    """Whether what follows a name is its arguments."""
    return name.text.lstrip("\\") in writer.scope.macros or _holds_arguments(writer, following)


def _holds_arguments(writer: Writer, node: Node) -> bool:
    is_list = any(part.text == "," for part in node.inside)
    is_a_point = len(node.inside) == 1 or spelt(node.inside[:1]) in writer.scope.coordinates
    return node.text == "(" and (is_list or is_a_point)


def _slash_as_fraction(writer: Writer, rest: list[Node]) -> None:
    """Of \\partial u / \\partial t."""
    slash = next((k for k, node in enumerate(rest[:6]) if node.text == "/"), 0)
    end = slash + 1
    while slash and end + 1 < len(rest) and rest[end].text == r"\partial":
        end += 2
    if end > slash + 1:
        parts = [rest[:slash], rest[slash + 1 : end]]
        rest[:end] = [Node(r"\frac", rest[0].position, arguments=parts)]
    elif rest[0].sup is None or spelt(rest[0].sup).isdigit():
        raise writer.tree.mistake(rest[0], "write derivatives as \\partial_t u, u_t or diff(e, t)")
