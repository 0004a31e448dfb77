"""Functions as they are typeset: \\sin 2x, E_{a,b}(z), J_0(x) and the hypergeometric ones."""

import re

from mms.problem.text.latex.operators import operator_at
from mms.problem.text.latex.tree import Node, spelt
from mms.problem.text.latex.writer import Text, Writer, split, starts_operand
from mms.problem.text.vocabulary import BINDING, FUNCTIONS

_SPECIAL = {"H": "Heaviside", "J": "besselj", "I": "besseli", "Y": "bessely", "K": "besselk"}
_ALSO_CONSTANTS = ("gamma", "beta", "Gamma")


def is_function(writer: Writer, node: Node, rest: list[Node]) -> bool:
    scope, name = writer.scope, node.text.lstrip("\\")
    is_called = bool(rest) and rest[0].is_bracket
    if name in scope.macros or node.text in (r"\gamma", r"\beta"):
        return False
    if scope.declares(f"{name}_{spelt(node.sub)}"):
        return False
    if name in _ALSO_CONSTANTS:
        return is_called
    if scope.declares(name):
        return False
    if name in ("E", *_SPECIAL):  # Heaviside's has no subscript, and the others need one
        return is_called and (node.sub is None) == (name == "H")
    return name in (*FUNCTIONS, *BINDING)


def function(writer: Writer, node: Node, rest: list[Node]) -> Text:
    """With its argument, which is taken off `rest`. A raised 2 squares the value."""
    name = node.text.lstrip("\\")
    if spelt(node.sup).startswith("-") and name not in ("Gamma", "E"):
        raise writer.tree.mistake(node, f"this is ambiguous; write arc{name} or 1/{name}")
    outside: Text = []
    if rest and rest[0].is_bracket:
        group = rest.pop(0)
        argument, outside = writer.write(group.inside), writer.scripts(group)
    else:
        argument = _bare_argument(writer, node, rest)
    text = _called(writer, node, name, argument)
    if node.sup is not None:
        text = writer.call(node, "", text + writer.call(node, "^", node.sup))
    return text + outside


def _called(writer: Writer, node: Node, name: str, argument: Text) -> Text:
    """The subscript holds the other arguments, or a logarithm's base."""
    if name == "E":
        _doubt_mittag_leffler(writer, node)
        orders = writer.write(node.sub or [])
        if len(split(node.sub or [], ",")) == 1:
            orders.append((", 1", node.position))
        return writer.call(node, "mittag_leffler", orders, argument)
    if node.sub is None:
        return writer.call(node, _SPECIAL.get(name, name), argument)
    if name not in (*_SPECIAL, "log"):
        raise writer.tree.mistake(node, f"{name} takes no subscript")
    return writer.call(node, _SPECIAL.get(name, "Log"), node.sub, argument)


def _doubt_mittag_leffler(writer: Writer, node: Node) -> None:
    if node.sup is not None:
        writer.tree.doubt(
            "E with a raised index is read as a power of Mittag-Leffler's function, "
            "mittag_leffler(a, b, z)^c, not as Prabhakar's function of three parameters"
        )
    if (index := spelt(node.sub)).isdigit():
        writer.tree.doubt(
            f"E_{index} is read as Mittag-Leffler's function, mittag_leffler({index}, 1, z), "
            "not as the exponential integral"
        )


def _bare_argument(writer: Writer, node: Node, rest: list[Node]) -> Text:
    """Of \\sin 2\\pi x: the constants, and the first factor that is none."""
    text: Text = []
    while starts_operand(rest):
        first, is_a_call = rest[0], is_function(writer, rest[0], rest[1:])
        if text and (is_a_call or first.is_spaced or operator_at(writer, rest)):
            break
        if text:
            text.append(("*", first.position))
        factor = writer.factor(rest)
        text += factor
        if first.text == "{" or is_a_call or not _is_constant(writer, factor):
            _check_that_it_ends(writer, node, first, rest)
            break
    if not text:
        raise writer.tree.mistake(node, f"{node.text} lacks its argument")
    return text


def _is_constant(writer: Writer, factor: Text) -> bool:
    names = re.findall(r"\w+", "".join(piece for piece, _ in factor))
    return all(writer.scope.role(name) == "constant" for name in names)


def _check_that_it_ends(writer: Writer, node: Node, last: Node, rest: list[Node]) -> None:
    """\\sin x y and \\sin x/2 have two readings. \\sin x \\cos y and \\sin x e^t have one."""
    goes_on = starts_operand(rest) and not (
        rest[0].is_spaced or is_function(writer, rest[0], rest[1:]) or rest[0].text == "e"
    )
    if (goes_on and last.text not in ("{", "")) or (rest and rest[0].text == "/"):
        raise writer.tree.mistake(
            rest[0], f"how far {node.text} reaches is ambiguous; add brackets"
        )


def hypergeometric(writer: Writer, before: Node, rest: list[Node]) -> Text:
    """{}_1F_1(a; b; z), or Fox and Wright's {}_2\\Psi_2. `before` holds the prescript."""
    if len(rest) < 2 or rest[0].text not in ("F", r"\Psi") or not rest[1].is_bracket:
        raise writer.tree.mistake(before, "these scripts belong to no operator that is known")
    head, group = rest.pop(0), rest.pop(0)
    parts = split(group.inside, ";")
    if len(parts) != 3:
        raise writer.tree.mistake(group, "expected two lists and an argument, parted by semicolons")
    *lists, argument = parts
    if head.text != "F":
        return _fox_wright(writer, head, lists, argument)
    written = ([("[", group.position), *writer.write(k), ("]", group.position)] for k in lists)
    return writer.call(head, "hyper", *written, argument) + writer.scripts(group)


def _fox_wright(writer: Writer, head: Node, lists: list[list[Node]], argument: list[Node]) -> Text:
    """Of (p, a), (1, 1); (b, a), (q, a), with one step a throughout."""
    pairs = [split(node.inside, ",") for part in lists for node in part if node.is_bracket]
    match pairs:
        case [[p, a], [one, unit], [b, second], [q, third]]:
            has_one_step = spelt(a) == spelt(second) == spelt(third)
            if has_one_step and spelt(one) == spelt(unit) == "1":
                return writer.call(head, "fox_wright", a, b, p, q, argument)
    raise writer.tree.mistake(head, "only the Fox-Wright function of the closed forms is known")
