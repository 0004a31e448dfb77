"""LaTeX as a tree of symbols and groups with their scripts, without what is mere layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from mms.errors import ProblemError
from mms.problem.text.tokens import GREEK, MAX_NESTING, mistake

_LAYOUT = re.compile(
    r"""(?:%.*|\$|\\[\[\]()]|\\(?:left|right)\s*\.
    |\\(?:label|tag)\*?\s*\{[^{}]*\}
    |\\begin\s*\{(?:array|alignat\*?)\}\s*\{[^{}]*\}
    |\\(?:begin|end)\s*\{(?!d?cases)[A-Za-z]+\*?\}
    |\\(?:left(?!\s*\|)|right(?!\s*\|)|[bB]igg?[lrm]?|displaystyle|textstyle|limits|nolimits|nonumber|notag|rm)(?![A-Za-z])
    |\\!|\s)""",
    re.VERBOSE,
)
_PIECE = re.compile(
    r"""(?P<space>\\[,;: ]|~|\\q?quad(?![A-Za-z]))
    |(?P<row>\\\\(?:\[[-\d.]+[a-z]{2}\])?)
    |(?P<bar>\\(?:left|right)\s*\|)
    |(?P<cases>\\(?:begin|end)\s*\{d?cases\})
    |(?P<command>\\[A-Za-z]+|\\.)
    |(?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|\.[0-9]+)
    |(?P<word>[A-Za-z]+)
    |(?P<symbol>\*\*|[<>]=|.)""",
    re.VERBOSE | re.DOTALL,
)
_SAME = {
    **{letter: f"\\{name}" for letter, name in GREEK.items()},
    **{f"\\var{name}": f"\\{name}" for name in ("epsilon", "phi", "theta", "rho", "sigma")},
    **dict.fromkeys([r"\dfrac", r"\tfrac", r"\cfrac"], r"\frac"),
    **dict.fromkeys([r"\cdot", r"\times", r"\ast", "·", "⋅", "×"], "*"),
    **dict.fromkeys([r"\le", r"\leq", r"\leqslant", "≤"], "<="),
    **dict.fromkeys([r"\ge", r"\geq", r"\geqslant", "≥"], ">="),
    **dict.fromkeys([r"\triangle", "Δ", "∆"], r"\Delta"),
    **{r"\lt": "<", r"\gt": ">", r"\dsum": r"\sum", r"\dint": r"\int", r"\vert": "|", "**": "^"},
    **{
        "∂": r"\partial",
        "∇": r"\nabla",
        "−": "-",
        "–": "-",
        "′": "'",
        r"\prime": "'",
        "√": r"\sqrt",
    },
    **{r"\lbrack": "[", r"\rbrack": "]", r"\lbrace": r"\{", r"\rbrace": r"\}", r"\wedge": "and"},
}
_CLOSERS = {
    "{": "}",
    "(": ")",
    "[": "]",
    r"\{": r"\}",
    r"\lvert": r"\rvert",
    r"\cases": r"\endcases",
}
FONTS = (
    r"\mathrm \operatorname \text \textrm \mathit \mathcal \mathbb \mathbf \mathscr \mbox".split()
)
ACCENTS = r"\tilde \widetilde \hat \widehat \bar \overline \dot \ddot".split()
_ARGUMENTS = {r"\frac": 2, r"\binom": 2, r"\sqrt": 1, **dict.fromkeys(ACCENTS, 1)}


@dataclass
class Node:
    text: str
    """A word, number, symbol or command; a group's opener; or nothing, before prescripts."""
    position: int
    is_spaced: bool = False
    is_upright: bool = False
    inside: "list[Node]" = field(default_factory=list)
    arguments: "list[list[Node]]" = field(default_factory=list)
    sub: "list[Node] | None" = None
    sup: "list[Node] | None" = None
    primes: int = 0

    @property
    def is_group(self) -> bool:
        return self.text in _CLOSERS

    @property
    def is_bracket(self) -> bool:
        return self.text in ("(", "[", r"\{")


def spelt(nodes: list[Node] | None) -> str:
    """The letters of a script, such as "xx", "alpha" or "RL"."""
    return "".join(spelt(n.inside) if n.text == "{" else n.text.lstrip("\\") for n in nodes or ())


class Tree:
    def __init__(self, source: str, is_name: Callable[[str], bool]) -> None:
        """A run of letters is a product of single ones, unless it `is_name`."""
        self.source, self.depth = source, 0
        self.doubts: list[str] = []
        self.pieces = self._cut(is_name)[::-1]

    def mistake(self, node: Node, message: str) -> ProblemError:
        return mistake(self.source, node.position, message)

    def _cut(self, is_name: Callable[[str], bool]) -> list[Node]:
        pieces: list[Node] = []
        position, is_spaced, fonts = 0, False, 0
        while position < len(self.source):
            if layout := _LAYOUT.match(self.source, position):
                position = layout.end()
                continue
            match = _PIECE.match(self.source, position)
            assert match is not None
            text, kind = _SAME.get(match[0], match[0]), match.lastgroup
            if kind in ("bar", "cases"):
                opens = text.startswith((r"\left", r"\begin"))
                text = {"bar": (r"\rvert", r"\lvert"), "cases": (r"\endcases", r"\cases")}[kind][
                    opens
                ]
            fonts = 3 if text in FONTS else fonts - 1
            if kind == "word" and not (is_name(text) or fonts == 1):
                pieces += [Node(c, position + k, is_spaced and not k) for k, c in enumerate(text)]
            elif kind != "space":
                pieces.append(Node("\\\\" if kind == "row" else text, position, is_spaced))
            position, is_spaced = match.end(), kind == "space"
        return pieces

    def sequence(self, opener: Node | None = None) -> list[Node]:
        self.depth += 1
        if opener and self.depth > 2 * MAX_NESTING:
            raise self.mistake(opener, f"nesting is limited to {MAX_NESTING} levels")
        nodes: list[Node] = []
        while self.pieces and self.pieces[-1].text not in _CLOSERS.values():
            piece = self.pieces[-1]
            if piece.text in ("&", "\\\\") and not (opener and opener.text == r"\cases"):
                self.pieces.pop()
            elif piece.text in ("^", "_", "'"):
                self._script(nodes)
            else:
                nodes.append(self._atom())
        if opener and (not self.pieces or self.pieces.pop().text != _CLOSERS[opener.text]):
            raise self.mistake(opener, "this bracket is never closed")
        if not opener and self.pieces:
            raise self.mistake(self.pieces[-1], "this bracket was never opened")
        self.depth -= 1
        return nodes

    def _script(self, nodes: list[Node]) -> None:
        mark = self.pieces.pop()
        name = "sub" if mark.text == "_" else "sup"
        if not nodes or nodes[-1].text in tuple("+-*/=,") or (mark.is_spaced and nodes[-1].text):
            nodes.append(Node("", mark.position))
        if mark.text == "'":
            nodes[-1].primes += 1
        elif getattr(nodes[-1], name) is not None:
            raise self.mistake(mark, "this is a second script on one symbol; add braces")
        else:
            script = self._argument(mark, is_script=True)
            if name == "sub" and spelt(script) in tuple("xyzt"):
                self._lower_the_rest(mark, script)
            if script and all(node.text == "'" for node in script):
                nodes[-1].primes += len(script)
            elif len(script) == 1 and not script[0].text and script[0].primes:
                nodes[-1].primes += script[0].primes
            else:
                setattr(nodes[-1], name, script)

    def _lower_the_rest(self, mark: Node, script: list[Node]) -> None:
        """Of u_xx, which LaTeX would set as u_x times x."""
        while self.pieces and self.pieces[-1].text in tuple("xyzt"):
            if self.pieces[-1].position != mark.position + 1 + len(script):
                break
            script.append(self.pieces.pop())
        if len(script) > 1:
            letters = spelt(script)
            self.doubts.append(
                f"_{letters} is read as _{{{letters}}}, though LaTeX lowers one letter"
            )

    def _argument(self, owner: Node, is_script: bool = False) -> list[Node]:
        if not self.pieces or self.pieces[-1].text in (*_CLOSERS.values(), "^", "_"):
            raise self.mistake(owner, f"{owner.text} lacks its argument")
        first = self.pieces[-1]
        if first.text[:1].isdigit() and first.text[1:].isdigit() and not is_script:  # \frac12
            self.pieces[-1] = Node(first.text[1:], first.position + 1)
            return [Node(first.text[0], first.position)]
        if first.text == "-" and is_script:
            raise self.mistake(first, "put this exponent in braces")
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise self.mistake(owner, f"nesting is limited to {MAX_NESTING} levels")
        node = self._atom()
        self.depth -= 1
        return node.inside if node.text == "{" else [node]

    def _atom(self) -> Node:
        node = self.pieces.pop()
        if node.is_group:
            node.inside = self.sequence(node)
            plain = node.text == "{" and len(node.inside) == 1
            if plain and (node.inside[0].is_bracket or not node.inside[0].text):  # {^C} or {(x)}
                only = node.inside[0]
                return only if not only.text or (only.sub, only.sup) == (None, None) else node
            return (
                Node("", node.position, node.is_spaced)
                if node.text == "{" and not node.inside
                else node
            )
        if node.text in FONTS:
            return Node(spelt(self._argument(node)), node.position, node.is_spaced, is_upright=True)
        if node.text == r"\sqrt" and self.pieces and self.pieces[-1].text == "[":
            node.inside = self._atom().inside
        node.arguments = [self._argument(node) for _ in range(_ARGUMENTS.get(node.text, 0))]
        return node
