"""LaTeX as a tree of symbols and groups with their scripts, without what is mere layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mms.errors import ProblemError
from mms.latex_syntax import SPACE, balanced, command, lexer
from mms.problem.text.clauses import CASES_CLOSE, CASES_OPEN, WRAPPERS
from mms.problem.text.tokens import GREEK, MAX_NESTING, mistake
from mms.problem.text.vocabulary import FUNCTIONS

OPERATOR_LETTERS = ("D", "I", "J", r"\partial")

_PIECE = lexer(
    cases=CASES_OPEN,
    endcases=CASES_CLOSE,
    lvert=r"\\left\s*\|",
    rvert=r"\\right\s*\|",
    layout=rf"{WRAPPERS}|\\(?:left|right)\s*\.|\\!|\s|"
    + command("left|right|[bB]igg?[lrm]?|limits|nolimits|rm|bf|it|sf|cal"),
    space=rf"{SPACE}|{command('q?quad|enspace|thinspace')}|\\hspace\*?\{{{balanced(0)}\}}",
    row=r"\\\\(?:\[[-\d.]+[a-z]{2}\])?",
    number=r"[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|\.[0-9]+",
    word="[A-Za-z]+",
    symbol=r"\*\*|[<>:]=",
)
_NUMBERED = re.compile("[A-Za-z]+[0-9]+")
_BY_KIND = {"row": "\\\\", **{k: f"\\{k}" for k in ("cases", "endcases", "lvert", "rvert")}}
_SAME = {
    **{letter: f"\\{name}" for letter, name in GREEK.items()},
    **{f"\\var{name}": f"\\{name}" for name in ("epsilon", "phi", "theta", "rho", "sigma")},
    **dict.fromkeys([r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"], r"\frac"),
    **dict.fromkeys([":=", "≔", "≡", r"\coloneqq", r"\coloneq", r"\equiv", r"\triangleq"], "="),
    **{f"\\var{name}": f"\\{name}" for name in ("Gamma", "Delta", "Phi", "Psi", "Omega")},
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
FONTS = r"""\mathrm \operatorname \text \textrm \textit \textbf \textup \textnormal \mbox \mathit
\mathcal \mathbb \mathbf \mathscr \mathsf \mathfrak \mathtt""".split()
_BOLD = (r"\boldsymbol", r"\bm", r"\pmb", r"\mathop")
"""These change nothing."""
ACCENTS = r"\tilde \widetilde \hat \widehat \bar \overline \dot \ddot".split()
_ARGUMENTS = {
    **{r"\frac": 2, r"\binom": 2, r"\sqrt": 1, **dict.fromkeys([*ACCENTS, *_BOLD], 1)},
    **{r"\prescript": 3, r"\sideset": 3, r"\leftidx": 3},
}


@dataclass
class Node:
    """A symbol or a group, with its scripts."""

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

    @property
    def is_empty(self) -> bool:
        return not (self.text or self.sub or self.sup or self.primes)

    def takes_the_scripts_of(self, other: "Node") -> bool:
        """It does, unless both have one in the same place."""
        if (self.sub and other.sub) or (self.sup and other.sup):
            return False
        self.sub, self.sup = self.sub or other.sub, self.sup or other.sup
        self.primes += other.primes
        return True


def spelt(nodes: list[Node] | None) -> str:
    """The letters of a script, such as "xx", "alpha" or "RL"."""
    return "".join(spelt(n.inside) if n.text == "{" else n.text.lstrip("\\") for n in nodes or ())


class Tree:
    """One source, cut into `pieces`, from whose end the nodes are built."""

    def __init__(self, source: str, is_name: Callable[[str], bool]) -> None:
        """A run of letters is a product of single ones, unless it `is_name`."""
        self.source, self.depth = source, 0
        self.doubts: list[str] = []
        self.pieces = self._cut(is_name)[::-1]

    def mistake(self, node: Node, message: str) -> ProblemError:
        return mistake(self.source, node.position, message)

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    def _cut(self, is_name: Callable[[str], bool]) -> list[Node]:
        pieces: list[Node] = []
        position, is_spaced = 0, False
        while position < len(self.source):
            match = _PIECE.match(self.source, position)
            assert match is not None
            written, kind = match[0], match.lastgroup or ""
            if kind == "layout":
                position = match.end()
                continue
            if kind == "word":
                written = self._word_at(position, written, is_name)
            if kind == "word" and not is_name(written) and not _opens_a_font(pieces):
                pieces += _letters(written, position, is_spaced)
            elif kind != "space":
                text = _BY_KIND.get(kind) or _SAME.get(written, written)
                pieces.append(Node(text, position, is_spaced))
            position, is_spaced = position + len(written), kind == "space"
        return pieces

    def _word_at(self, position: int, letters: str, is_name: Callable[[str], bool]) -> str:
        """With its digits, if it is a name such as k1."""
        numbered = _NUMBERED.match(self.source, position)
        return numbered[0] if numbered and is_name(numbered[0]) else letters

    def sequence(self, opener: Node | None = None) -> list[Node]:
        """The nodes up to the bracket that closes `opener`, or else up to the end."""
        self._descend(opener)
        nodes: list[Node] = []
        while self.pieces and self.pieces[-1].text not in _CLOSERS.values():
            piece = self.pieces[-1]
            if piece.text in ("&", "\\\\") and not (opener and opener.text == r"\cases"):
                self.pieces.pop()
            elif piece.text in ("^", "_", "'"):
                self._script(nodes)
            else:
                nodes.append(self._atom())
        self._close(opener)
        self.depth -= 1
        return _regrouped(nodes)

    def _descend(self, into: Node | None) -> None:
        self.depth += 1
        if into and self.depth > 2 * MAX_NESTING:
            raise self.mistake(into, f"nesting is limited to {MAX_NESTING} levels")

    def _close(self, opener: Node | None) -> None:
        """Takes its closing bracket. With no opener, nothing may be left."""
        if opener and (not self.pieces or self.pieces.pop().text != _CLOSERS[opener.text]):
            raise self.mistake(opener, "this bracket is never closed")
        if not opener and self.pieces:
            raise self.mistake(self.pieces[-1], "this bracket was never opened")

    def _script(self, nodes: list[Node]) -> None:
        mark = self.pieces.pop()
        if _starts_a_prescript(mark, nodes):
            nodes.append(Node("", mark.position))
        owner, name = nodes[-1], "sub" if mark.text == "_" else "sup"
        if mark.text == "'":
            owner.primes += 1
            return
        if getattr(owner, name) is not None:
            raise self.mistake(mark, "this is a second script on one symbol; add braces")
        script = self._argument(mark, is_script=True)
        if name == "sub" and spelt(script) in tuple("xyzt"):
            self._lower_the_rest(owner, mark, script)
        if primes := _primes_in(script):
            owner.primes += primes
        else:
            setattr(owner, name, script or None)

    def _lower_the_rest(self, owner: Node, mark: Node, script: list[Node]) -> None:
        """Of u_xx, which LaTeX would set as u_x times x. In D^a_ty, y is what D acts on."""
        is_operator = owner.text in OPERATOR_LETTERS
        while self.pieces and self.pieces[-1].text in tuple("xyzt"):
            letter, after = self.pieces[-1], spelt(self.pieces[-2:-1])
            is_operand = owner.sup is not None or not after.isalpha()
            if letter.position != mark.position + 1 + len(script):
                break
            if is_operator and is_operand and letter.text != script[0].text:
                break
            script.append(self.pieces.pop())
        if len(script) > 1:
            letters = spelt(script)
            self.doubt(f"_{letters} is read as _{{{letters}}}, though LaTeX lowers one letter")

    def _argument(self, owner: Node, is_script: bool = False) -> list[Node]:
        if not self.pieces or self.pieces[-1].text in (*_CLOSERS.values(), "^", "_"):
            raise self.mistake(owner, f"{owner.text} lacks its argument")
        first = self.pieces[-1]
        if re.fullmatch("[0-9]{2,}", first.text) and not is_script:  # \frac12
            self.pieces[-1] = Node(first.text[1:], first.position + 1)
            return [Node(first.text[0], first.position)]
        if is_script and first.text == "-" and not self._is_the_last():
            raise self.mistake(first, "put this exponent in braces")
        self._descend(owner)
        node = self._atom()
        self.depth -= 1
        return node.inside if node.text == "{" or node.is_empty else [node]

    def _is_the_last(self) -> bool:
        """Of the next piece in its group, as the minus is in D_{1^-}."""
        return len(self.pieces) < 2 or self.pieces[-2].text in ("}", ",", ")")

    def _atom(self) -> Node:
        node = self.pieces.pop()
        if node.is_group:
            node.inside = self.sequence(node)
            return _out_of_its_braces(node) if node.text == "{" else node
        if node.text in FONTS:
            return Node(spelt(self._argument(node)), node.position, node.is_spaced, is_upright=True)
        if node.text == r"\sqrt" and self.pieces and self.pieces[-1].text == "[":
            node.inside = self._atom().inside
        node.arguments = [self._argument(node) for _ in range(_ARGUMENTS.get(node.text, 0))]
        return _as_a_group(node)


def _starts_a_prescript(mark: Node, before: list[Node]) -> bool:
    """Whether a ^, a _ or a prime comes first, after a sign, or a space away from a symbol."""
    if not before or before[-1].text in tuple("+-*/=,"):
        return True
    return mark.is_spaced and bool(before[-1].text)


def _opens_a_font(pieces: list[Node]) -> bool:
    return len(pieces) > 1 and pieces[-2].text in FONTS and pieces[-1].text == "{"


def _letters(word: str, position: int, is_spaced: bool) -> list[Node]:
    return [Node(letter, position + k, is_spaced and not k) for k, letter in enumerate(word)]


def _primes_in(script: list[Node]) -> int:
    """Of ^{\\prime\\prime} or ^{''}. 0 if the script is anything else."""
    if all(node.text == "'" for node in script):
        return len(script)
    return script[0].primes if len(script) == 1 and not script[0].text else 0


def _out_of_its_braces(group: Node) -> Node:
    """Those of {}, {^C} and {(x)} group nothing."""
    if not group.inside:
        return Node("", group.position, group.is_spaced)
    only, *others = group.inside
    is_bare_bracket = only.is_bracket and (only.sub, only.sup) == (None, None)
    return only if not others and (not only.text or is_bare_bracket) else group


def _as_a_group(node: Node) -> Node:
    """What the commands for prescripts and for bold letters would be in plain braces."""
    group = Node("{", node.position, node.is_spaced)
    if node.text in _BOLD:
        return replace(group, inside=node.arguments[0])
    if node.text == r"\prescript":
        sup, sub, letter = node.arguments
        before = Node("", node.position, sub=sub or None, sup=sup or None)
        return replace(group, inside=[before, *letter])
    if node.text in (r"\sideset", r"\leftidx"):
        scripts, *others = node.arguments
        after, letter = others if node.text == r"\sideset" else others[::-1]
        return replace(group, inside=_regrouped([*scripts, *letter, *after], takes_later=True))
    return node


def _regrouped(nodes: list[Node], takes_later: bool = False) -> list[Node]:
    """Without the braces that only gather a letter and its scripts: {^C D}_t is {}^C D_t."""
    slash = next((k for k, node in enumerate(nodes) if node.text == r"\over"), None)
    if slash is not None:
        parts = [nodes[:slash], nodes[slash + 1 :]]
        return [Node(r"\frac", nodes[slash].position, arguments=list(map(_regrouped, parts)))]
    kept: list[Node] = []
    for node in nodes:
        if _only_gathers(node, kept) and node.inside[-1].takes_the_scripts_of(node):
            node.inside[0].is_spaced |= node.is_spaced
            *before, node = node.inside
            kept[-1:] = _regrouped([*kept[-1:], *before])
        _append(node, kept, takes_later)
    return kept


def _only_gathers(node: Node, before: list[Node]) -> bool:
    """After a function, as in \\sin{x}, the braces hold its argument."""
    follows_a_function = bool(before) and before[-1].text.lstrip("\\") in FUNCTIONS
    return _is_a_letter_in_braces(node) and (len(node.inside) > 1 or not follows_a_function)


def _append(node: Node, kept: list[Node], takes_later: bool) -> None:
    """Scripts with no letter join those before them. If it `takes_later` ones, a letter too."""
    if node.text in OPERATOR_LETTERS and node.sup and kept and _holds_a_prescript(kept[-1]):
        kept.append(Node("", node.position, sub=kept[-1].sub))
        kept[-2].sub = None
    is_loose = not node.text and bool(kept) and (takes_later or not kept[-1].text)
    if not (is_loose and kept[-1].takes_the_scripts_of(node)):
        kept.append(node)


def _holds_a_prescript(node: Node) -> bool:
    """As (1 - x)_0 D^a does. A letter there would be a derivative."""
    return node.is_bracket and spelt(node.sub).lstrip("-").isdigit()


def _is_a_letter_in_braces(node: Node) -> bool:
    if node.text != "{" or not node.inside:
        return False
    *before, letter = node.inside
    if before:
        return len(before) == 1 and not before[0].text and letter.text in OPERATOR_LETTERS
    return letter.text.lstrip("\\").isalpha() and not (letter.arguments or letter.is_group)
