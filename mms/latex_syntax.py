"""LaTeX's syntax: tokens, comments, groups, arguments and environments.

The readers of formulas, of pasted displays and of tables are built on this, and each says what its
own commands mean. The constants, and the functions that return text, are regular expressions.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

CONTROL_WORD = r"\\[A-Za-z]+"
COMMENT = r"%[^\n]*"
SPACE = r"\\[ ,;:]|~"
"""The short commands for a space."""
OPTION = r"(?:\s*\[[^\]]*\])"
"""An argument in square brackets."""
ANY_ENVIRONMENT = r"[A-Za-z]+\*?"


def command(names: str) -> str:
    """Matches a command with one of the names, and none whose name only begins so."""
    return rf"\\(?:{names})(?![A-Za-z])"


def balanced(levels: int) -> str:
    """Matches text whose braces pair up, and are nested at most so many levels deep."""
    return rf"(?:[^{{}}]|\{{{balanced(levels - 1)}\}})*" if levels else "[^{}]*"


def argument(content: str = balanced(0)) -> str:
    """Matches an argument in braces, with the white space before it."""
    return rf"\s*\{{(?:{content})\}}"


def begin(names: str = ANY_ENVIRONMENT) -> str:
    return rf"\\begin{argument(names)}"


def end(names: str = ANY_ENVIRONMENT) -> str:
    return rf"\\end{argument(names)}"


def environment(names: str) -> re.Pattern[str]:
    """Matches one from its beginning to the first end of the same name."""
    return re.compile(begin(f"({names})") + ".*?" + end(r"\1"), re.DOTALL)


def lexer(**kinds: str) -> re.Pattern[str]:
    """A pattern that matches the next token, whose kind is the match's `lastgroup`.

    The `kinds` are tried in order. Any other token is a "command", or else a "character".
    """
    every = {**kinds, "command": rf"{CONTROL_WORD}|\\.", "character": "."}
    return re.compile("|".join(f"(?P<{kind}>{own})" for kind, own in every.items()), re.DOTALL)


def with_depths(tokens: Iterable[re.Match[str]]) -> Iterator[tuple[re.Match[str], int]]:
    """Each token, with the count of those of the kind "open" up to it, less those of "close"."""
    depth = 0
    for token in tokens:
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        yield token, depth


def between(text: str, separators: Iterable[re.Match[str]]) -> list[str]:
    """The parts of the text before, between and after some of its tokens."""
    edges = [0, *(edge for token in separators for edge in token.span()), len(text)]
    return [text[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def without_comments(text: str) -> str:
    return re.sub(rf"(\\.)|{COMMENT}", r"\1", text)


class Environment(NamedTuple):
    """Its place in the text includes its \\begin and \\end, and its `body` is between them."""

    start: int
    end: int
    name: str
    body: str


def outermost(names: str, text: str) -> Iterator[Environment]:
    """The environments of these names that are in no other of them. The last may lack its end."""
    depth, opening = 0, None
    for match in re.finditer(f"{begin(f'({names})')}|{end(names)}", text):
        if match[1]:
            depth, opening = depth + 1, opening or match
        elif opening:
            depth -= 1
            if depth == 0:
                body = text[opening.end() : match.start()]
                yield Environment(opening.start(), match.end(), opening[1], body)
                opening = None
    if opening:
        yield Environment(opening.start(), len(text), opening[1], text[opening.end() :])
