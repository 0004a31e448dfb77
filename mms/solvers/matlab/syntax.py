"""MATLAB's statements, told from its comments, strings and transposes as the language does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

OPENERS = "if for parfor while switch try function do unwind_protect spmd".split()
CLOSERS = """end endif endfor endparfor endwhile endswitch end_try_catch endfunction until
end_unwind_protect endspmd""".split()
_WITH_A_HEAD = "if elseif for parfor while switch case until function global persistent".split()
KEYWORDS = {
    *OPENERS,
    *CLOSERS,
    *_WITH_A_HEAD,
    *"else otherwise catch unwind_protect_cleanup break continue return".split(),
}
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_SKIPPED = re.compile(r"[ \t\f]+|\.\.\.[^\n]*\n?(?:[ \t]*[%#][^\n]*\n)*|[%#][^\n]*")
_STRING = re.compile(r"""'(?:[^'\n]|'')*'|"(?:[^"\\\n]|""|\\.)*"|"[^"\n]*\"""")
_WORD = re.compile(r"[^\W\d]\w*|(?:\d+(?:\.(?![.*/\\^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?\w*")
_OPERATOR = re.compile(r"[=~!<>]=|\.?[-+*/^]=|\.'|.", re.DOTALL)
_COMMAND = re.compile(
    r"""[A-Za-z]\w*[ \t]+(?=[\w'"]|\.\.(?!\.)|[-./\\~*]+[A-Za-z/\\_])"""
    r"""(?:[^\n;,%'"]|'[^'\n]*'|"[^"\n]*")*"""
)
"""As `hold on` and `load ../start.mat -ascii`: all after the first word is text."""


class Token(NamedTuple):
    """A word, a number, a string or a sign."""

    text: str
    start: int
    depth: int
    """Of the brackets round it."""

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_name(self) -> bool:
        return self.text.isidentifier()

    @property
    def ends_a_value(self) -> bool:
        """Whether it is a name, a number, a string, a transpose or a closing bracket."""
        return self.text[-1].isalnum() or self.text[-1] in "_)]}'\"" or self.text[0].isdigit()


@dataclass(frozen=True)
class Statement:
    """The tokens up to a semicolon, a comma or the end of a line."""

    tokens: tuple[Token, ...]

    @property
    def head(self) -> str:
        """Its first word."""
        return re.split("[ \t]", self.tokens[0].text)[0]

    @property
    def start(self) -> int:
        return self.tokens[0].start

    @property
    def end(self) -> int:
        return self.tokens[-1].end

    @property
    def equals(self) -> int | None:
        """The place of the sign that makes it an assignment."""
        depth = int(self.head in ("for", "parfor") and self.tokens[1].text == "(")
        signs = (k for k, token in enumerate(self.tokens) if token.depth == depth)
        return next(
            (k for k in signs if re.fullmatch(r"(\.?[-+*/^])?=", self.tokens[k].text)), None
        )


def statements(source: str) -> list[Statement]:
    return [Statement(tuple(tokens)) for tokens in _Scanner(source).scan() if tokens]


def _without_block_comments(source: str) -> str:
    """With every other character in its place. They nest."""
    depth, start = 0, 0
    for mark in _BLOCK_MARK.finditer(source):
        if mark[1] == "{":
            depth, start = depth + 1, start if depth else mark.start()
        elif depth == 1:
            blank = re.sub(r"[^\n]", " ", source[start : mark.end()])
            depth, source = 0, source[:start] + blank + source[mark.end() :]
        elif depth:
            depth -= 1
    return source[:start] if depth else source


class _Scanner:
    """One pass over a source. What a quote means depends on what stands before it."""

    def __init__(self, source: str) -> None:
        self.source, self.position = _without_block_comments(source), 0
        self.tokens: list[Token] = []
        self.brackets: list[str] = []
        """The open ones. That of an anonymous function's arguments is "@"."""
        self.follows_a_value = False

    def scan(self) -> Iterator[list[Token]]:
        while self.position < len(self.source):
            if skipped := _SKIPPED.match(self.source, self.position):
                self.position = skipped.end()
            elif self.source[self.position] in ";,\n" and not self.brackets:
                self.position += 1
                yield self._finished()
            elif self._starts_another():
                yield self._finished()
            else:
                self._take(self._next_text())
        yield self.tokens

    def _finished(self) -> list[Token]:
        tokens, self.tokens, self.follows_a_value = self.tokens, [], False
        return tokens

    def _starts_another(self) -> bool:
        """As the x does in `if (a) x = 1` and in `else x = 1`."""
        if not self.tokens or self.brackets:
            return False
        head = self.tokens[0].text
        if head in KEYWORDS and head not in _WITH_A_HEAD:
            return True
        first = self.source[self.position]
        is_a_list = head in ("function", "global", "persistent")
        return self.follows_a_value and not is_a_list and (first.isalpha() or first == "[")

    def _next_text(self) -> str:
        source, position = self.source, self.position
        word = _WORD.match(source, position)
        may_be_a_command = word and word[0] not in KEYWORDS and not self.tokens
        if may_be_a_command and (command := _COMMAND.match(source, position)):
            return command[0].rstrip()
        string = None if self._is_at_a_transpose() else _STRING.match(source, position)
        found = word or string or _OPERATOR.match(source, position)
        assert found
        return found[0]

    def _is_at_a_transpose(self) -> bool:
        """A quote after a value is one, unless a space parts them within [] or {}."""
        is_apart = self.brackets[-1:] in (["["], ["{"]) and self.tokens[-1].end < self.position
        return self.source[self.position] == "'" and self.follows_a_value and not is_apart

    def _take(self, text: str) -> None:
        opened = self.brackets.pop() if text in (")", "]", "}") and self.brackets else ""
        token = Token(text, self.position, len(self.brackets))
        if text in ("(", "[", "{"):
            self.brackets.append("@" if self.tokens and self.tokens[-1].text == "@" else text)
        is_keyword = text in KEYWORDS and not self.tokens
        self.follows_a_value = token.ends_a_value and not is_keyword and opened != "@"
        self.tokens.append(token)
        self.position = token.end
