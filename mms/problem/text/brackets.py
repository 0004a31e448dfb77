"""What a bracket means straight after a name: a factor, an argument or an index."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from mms.problem.text.tokens import Token

Role = Literal["unknown", "time", "space", "constant"]
Reading = Literal["factor", "doubtful factor", "argument", "index"]


@dataclass(frozen=True)
class Bracket:
    """One that is about to be read, as far as its tokens show it."""

    opener: str
    inside: Sequence[Token]
    roles: frozenset[Role]
    """Of the names inside."""
    is_list: bool
    is_offset: bool
    """Whether it begins as 1 - x does, which is how factors are written, and arguments rarely."""

    @classmethod
    def at(cls, tokens: Sequence[Token], first: int, role: Callable[[str], Role]) -> "Bracket":
        depth, is_list, last = 0, False, first
        for last in range(first, len(tokens)):
            kind = tokens[last].kind
            depth += tokens[last].nesting
            is_list |= depth == 1 and kind == ","
            if depth == 0:
                break
        inside = tokens[first + 1 : last]
        roles = frozenset(role(token.text) for token in inside if token.kind == "name")
        is_offset = (
            len(inside) > 2 and inside[1].kind in "+-" and role(inside[0].text) == "constant"
        )
        return cls(tokens[first].kind, inside, roles, is_list, is_offset)

    @property
    def is_whole_number(self) -> bool:
        return len(self.inside) == 1 and self.inside[0].text.isdigit()

    @property
    def is_one_name(self) -> bool:
        return len(self.inside) == 1 and self.inside[0].kind == "name"

    def after(self, owner: Role | None) -> Reading:
        """`owner` is what stands before it; None for anything but a name or the unknown."""
        if owner == "unknown":
            return self._after_the_unknown()
        if self.is_whole_number and (owner or self.opener == "["):
            return "index"
        may_be_index = owner in ("time", "space") and self.roles <= {"constant"}
        return "doubtful factor" if may_be_index or (owner and self.is_one_name) else "factor"

    def _after_the_unknown(self) -> Reading:
        if "unknown" in self.roles and not self.is_list:
            return "factor"
        if not self.is_list and (self.is_offset or "space" in self.roles):
            return "doubtful factor"
        return "argument" if self.opener == "(" else "index"
