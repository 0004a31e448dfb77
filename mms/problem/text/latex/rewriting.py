"""LaTeX, and the D^alpha of papers, rewritten as plain formulas for the one parser."""

import re
from dataclasses import replace
from functools import partial

from mms.omissions import Omission, quoted
from mms.problem.text.clauses import cut
from mms.problem.text.latex import functions, spanning
from mms.problem.text.latex.operators import applied, operator_at
from mms.problem.text.latex.spanning import RELATIONS
from mms.problem.text.latex.tree import ACCENTS, FONTS, Node, Tree, spelt
from mms.problem.text.latex.writer import Text, Writer
from mms.problem.text.scope import MAX_DERIVATIVE, Scope
from mms.problem.text.tokens import GREEK, MAX_LENGTH, check_length, mistake
from mms.problem.text.vocabulary import BINDING, FUNCTIONS

_IS_LATEX = re.compile(
    r"\\(?!\n)|\$|\{\}?\s*[_^]|^\s*(?:\^|_[\d{])|\{[DIJ]\}[_^]|&\s*=|\^\{\(\d\)\}"
)
_HAS_SCRIPTS = re.compile(
    r"∂|(?<![\w.])(?:(D|I|J)(?:_\w+|_\{[^{}]*\})\^|(D)\^|(E)_(?:\w+|\{[^{}]*\})\s*\()"
)
_COMMANDS = {
    *GREEK.values(),
    *(name[1:] for name in (*FONTS, *ACCENTS)),
    *"frac tfrac nicefrac right nabla begin times tan tanh arctan forall nonumber".split(),
    *"big bigg bigl bigr varepsilon varphi".split(),
}
_CONTROLS = {"\a": "a", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v"}
_SIGNS = ("+", "-", "*", "/", ",", "|", "and", *RELATIONS)
_COUNTS = {"iv": 4, "IV": 4, **{str(count): count for count in range(MAX_DERIVATIVE + 1)}}


def is_latex(source: str) -> bool:
    return bool(_IS_LATEX.search(source))


def as_plain(source: str, scope: Scope) -> tuple[str, list[int] | None]:
    """With the place in `source` of each character, unless it was plain already."""
    check_length(source)
    restored = with_backslashes(source, scope)
    has_commands = is_latex(restored)
    if not has_commands and not _is_typeset(source, scope):
        return source, None
    is_name = partial(_is_a_name, scope=scope, has_commands=has_commands)
    tree = Tree(_without_ranges(restored, scope), is_name)
    nodes = tree.sequence()
    while nodes and nodes[-1].text in (",", ".", ";", ""):
        nodes.pop()
    text = _Formula(tree, scope, lost_backslashes=restored != source).write(nodes)
    scope.notes.doubts += tree.doubts
    return "".join(part for part, _ in text), [place for part, place in text for _ in part] or [0]


def _is_typeset(source: str, scope: Scope) -> bool:
    """As D_t^alpha and E_a(z) are, unless those letters are declared."""
    letters = (match[match.lastindex or 0] for match in _HAS_SCRIPTS.finditer(source))
    return any(k == "∂" or not any(map(scope.declares, _named(source, k))) for k in letters)


def _is_a_name(word: str, scope: Scope, has_commands: bool) -> bool:
    """In LaTeX a run of letters is a product, unless it is declared or is a function's name."""
    if scope.declares(word):
        return True
    is_built_in = word in (*FUNCTIONS, *BINDING, *GREEK.values())
    is_long = len(word) > 2 or word in ("ln", "pi")
    return word.isalpha() and (not has_commands or (is_built_in and is_long))


def _without_ranges(source: str, scope: Scope) -> str:
    """Those of `equation`, `exact` and `forcing` have been read by now."""
    clauses = cut(source, is_equation=False).clauses
    if len(clauses) < 2 or not all(clause.is_range for clause in clauses[1:]):
        return source
    scope.notes.doubts.append("the ranges after the formula are not read; [domain] sets them")
    reason = "a range is not read under that key"
    scope.notes.left_out += [Omission(quoted(clause.text), reason) for clause in clauses[1:]]
    return clauses[0].text


def _named(source: str, letter: str) -> list[str]:
    return re.findall(rf"(?<!\w){letter}(?:_\w+)?(?!\w)", source.replace("{", "").replace("}", ""))


def with_backslashes(source: str, scope: Scope) -> str:
    """In double quotes, \\frac has become a form feed and "rac"."""

    def restored(match: re.Match[str]) -> str:
        command = _CONTROLS[match[1]] + match[2]
        if command != "nu":
            is_meant = command in _COMMANDS and not scope.declares(match[2])
        elif (is_meant := scope.declares("nu")) and not is_latex(source):
            raise mistake(
                source,
                match.start(),
                "this may be \\nu or a new line; put the formula in single quotes, or indent "
                "the line",
            )
        return f"\\{command}" if is_meant else match[0]

    return re.sub(r"([\a\b\f\n\r\t\v])([A-Za-z]+)", restored, source)


def _not_known(text: str) -> str:
    if text == r"\infty":
        return "\\infty has no value: a domain, a sum and an integral must be finite"
    if text == "!":
        return "write factorial(n), or \\Gamma(n + 1)"
    is_command = text[0] == "\\" and text[1:].isalpha()
    hint = "; if it is one of the paper's own macros, write it out" if is_command else ""
    return f"{text} is not known in a formula{hint}"


class _Formula(Writer):
    """The writer of a whole formula."""

    def __init__(self, tree: Tree, scope: Scope, lost_backslashes: bool) -> None:
        super().__init__(tree, scope)
        self.lost_backslashes = lost_backslashes

    def write(self, nodes: list[Node]) -> Text:
        text: Text = []
        rest, follows_operand, sign = list(nodes), False, ""
        while rest:
            node = rest[0]
            if node.text in _SIGNS and not (node.sub or node.sup):
                is_closing_bar = node.text == "|" and sum(part == " | " for part, _ in text) % 2
                text.append((f" {node.text} ", rest.pop(0).position))
                follows_operand, sign = bool(is_closing_bar), node.text
            elif node.text == "|":
                text += [(" | ", node.position), *self.scripts(rest.pop(0))]
            elif not node.text and (node.sub, node.sup) == (None, None):
                rest.pop(0)
            else:
                is_a_product = (
                    follows_operand and sign != "/" and not self._may_be_arguments(text, rest)
                )
                text.append(("*" if is_a_product else " ", node.position))
                text += self.factor(rest)
                follows_operand = True
            if len(text) > MAX_LENGTH:
                raise self.tree.mistake(node, "written out, this is too long")
        return text

    def _may_be_arguments(self, before: Text, rest: list[Node]) -> bool:
        """Then the parser decides. After \\gamma or \\beta, a bracket is always a factor."""
        name = before[-1][0] if before else ""
        is_after_greek = name in ("gamma", "beta") and not self.scope.is_function(name)
        return rest[0].is_bracket and not is_after_greek and not operator_at(self, rest)

    def factor(self, rest: list[Node]) -> Text:
        if (operated := applied(self, rest)) is not None:
            return operated
        node = rest.pop(0)
        if not node.text:
            return functions.hypergeometric(self, node, rest)
        if node.text in (r"\int", r"\sum"):
            return spanning.sum_or_integral(self, node, rest)
        if node.text == r"\cases":
            return spanning.cases(self, node, self.lost_backslashes)
        if node.is_group:
            return self._group(node) + self.scripts(node)
        if node.arguments:
            return self._with_arguments(node)
        if functions.is_function(self, node, rest):
            return functions.function(self, node, rest)
        return self._number_or_name(node)

    def _group(self, node: Node) -> Text:
        """Square brackets stay only round a whole number, where they may be an index."""
        if node.text == r"\lvert":
            return self.call(node, "Abs", node.inside)
        opener, closer = "[]" if node.text == "[" and spelt(node.inside).isdigit() else "()"
        return [(opener, node.position), *self.write(node.inside), (closer, node.position)]

    def _number_or_name(self, node: Node) -> Text:
        if node.text.lstrip(".")[:1].isdigit():
            return [(node.text, node.position), *self.scripts(node)]
        name = node.text.lstrip("\\")
        if not name.isalnum() or (node.text[0] == "\\" and name not in GREEK.values()):
            raise self.tree.mistake(node, _not_known(node.text))
        is_unit = node.is_upright and name in ("i", "j") and not self.scope.declares(name)
        return self._named(node, "(1i)" if is_unit else name)

    def _named(self, node: Node, name: str) -> Text:
        if node.sub is not None:
            spellings = [f"{name}_{spelt(node.sub)}", name + spelt(node.sub)]
            name = next(filter(self.scope.declares, spellings), spellings[0])
            name = "EulerGamma" if name == "gamma_E" and not self.scope.declares(name) else name
            if not name.isidentifier():
                raise self.tree.mistake(
                    node, "this subscript is neither a name's nor a derivative's"
                )
        if (count := self._count_of_derivatives(node, name)) is not None:
            node = replace(node, sup=None, primes=node.primes + count)
        return [(name, node.position), *self.scripts(node, lowered=False)]

    def _count_of_derivatives(self, node: Node, name: str) -> int | None:
        """Of y^{(2)}. On a coordinate or a constant, that is a power."""
        if not node.sup or len(node.sup) > 1 or node.sup[0].text != "(":
            return None
        if not self._may_vary(name):
            return None
        if (count := spelt(node.sup[0].inside)) in _COUNTS:
            return _COUNTS[count]
        if name in self.scope.unknowns and len(node.sup[0].inside) == 1:
            self.tree.doubt(f"{name}^{{({count})}} is read as a power, not as a derivative")
        return None

    def _may_vary(self, name: str) -> bool:
        """Whether it is an unknown or a function, or may turn out to be one."""
        is_undeclared = not self.scope.declares(name) and name not in ("e", "pi")
        return name in self.scope.unknowns or self.scope.is_function(name) or is_undeclared

    def _with_arguments(self, node: Node) -> Text:
        first = node.arguments[0]
        if node.text == r"\frac":
            text = self.call(
                node, "", [*self.call(node, "", first), *self.call(node, "/", node.arguments[1])]
            )
        elif node.text == r"\sqrt":
            root = [("1", node.position), *self.call(node, "/", node.inside or [Node("2", 0)])]
            text = self.call(node, "pow", first, root)
        elif node.text == r"\binom":
            text = self.call(node, "binomial", *node.arguments)
        elif node.text in (r"\dot", r"\ddot"):
            text = self.call(
                node, "diff", first, [Node("t", 0)], [Node(str(node.text.count("d")), 0)]
            )
        else:
            accent = node.text[1:].removeprefix("wide").replace("overline", "bar")
            if accent != "bar" or self.scope.declares(f"{spelt(first)}_bar"):
                return self._named(node, f"{spelt(first)}_{accent}")
            if spelt(first) in (self.scope.parameters or ()):
                raise self.tree.mistake(
                    node, f"this may be a name; declare it as {spelt(first)}_bar"
                )
            text = self.call(node, "conj", first)
        return text + self.scripts(node)
