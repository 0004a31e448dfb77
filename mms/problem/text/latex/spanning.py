"""What spans several nodes or rows: a sum, an integral, and a piecewise formula."""

from itertools import pairwise

from mms.problem.text.latex.tree import Node, spelt
from mms.problem.text.latex.writer import ONE, Text, Writer, split

RELATIONS = ("=", "<", ">", "<=", ">=")


def sum_or_integral(writer: Writer, node: Node, rest: list[Node]) -> Text:
    """With its body, which is taken off `rest`."""
    if node.sub is None or node.sup is None:
        raise writer.tree.mistake(node, f"{node.text} needs both of its limits")
    if node.text == r"\sum":
        name, end = "Sum", _end_of_a_term(rest)
        body, limits = rest[:end], [*split(node.sub, "="), node.sup]
        del rest[:end]
    else:
        name, end = "integrate", _differential(writer, node, rest)
        body, limits = rest[:end], [[rest[end + 1]], node.sub, node.sup]
        del rest[: end + 2]
    return writer.nested(
        node, lambda: writer.call(node, name, body or ONE, writer.call(node, "", *limits))
    )


def _end_of_a_term(rest: list[Node]) -> int:
    signs = (k for k, node in enumerate(rest) if k and node.text in ("+", "-", *RELATIONS))
    return next(signs, len(rest))


def _differential(writer: Writer, integral: Node, rest: list[Node]) -> int:
    """The place of its d, past those of the integrals inside it."""
    unclosed = 1
    for place, (node, after) in enumerate(pairwise(rest)):
        if node.text == r"\int":
            unclosed += 1
        elif node.text == "d" and after.text.lstrip("\\").isalpha():
            unclosed -= 1
        if not unclosed:
            return place
    raise writer.tree.mistake(integral, "this integral must end in its differential, such as ds")


def cases(writer: Writer, node: Node, lost_backslashes: bool) -> Text:
    pieces = []
    for row in filter(None, split(node.inside, "\\\\")):
        cells = list(map(_without_words, split(row, "&")))
        if len(cells) != 2:
            message = "each row of a piecewise formula is value & condition"
            if lost_backslashes:
                message += "; in double quotes, \\\\ loses a backslash, so use single ones"
            raise writer.tree.mistake(row[0], message)
        value, condition = cells
        is_rest = spelt(condition) in ("otherwise", "else")
        pieces.append(
            writer.call(node, "", value, [("True", node.position)] if is_rest else condition)
        )
    return writer.call(node, "Piecewise", *pieces)


def _without_words(cell: list[Node]) -> list[Node]:
    """And without the punctuation at its end."""
    kept = [node for node in cell if node.text not in ("if", "for", "when")]
    while kept and kept[-1].text in (",", ".", ";"):
        kept.pop()
    return kept
