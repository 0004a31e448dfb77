"""The order that is claimed of a table's columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.symbols import exact_numbers
from mms.delimiters import comma_separated
from mms.errors import ProblemError, located
from mms.printed.cells import spelt
from mms.problem.statement import keys
from mms.problem.text.parser import parse_sides
from mms.problem.text.scope import Scope
from mms.verification.judging.evidence import Claim


class NoValueError(ProblemError):
    """A table does not give a parameter that the claim names."""


@dataclass(frozen=True)
class Claims:
    """What --order says: for each step a formula, whose parameters a table's labels may give."""

    by_step: Mapping[str, sympy.Expr | None]
    """None for a spectral order. Under "" stands the claim for any step."""
    values: Mapping[str, float]
    """Those of --set, for where a table gives none."""

    @classmethod
    def read(cls, text: str | None, values: Mapping[str, float]) -> "Claims":
        """Of "2 - alpha", or of one for each step, as in "tau=2, h=4"."""
        if not text:
            return cls({}, values)
        parts = comma_separated(text) if "=" in text else [text]
        by_step = {}
        with located("--order"):
            for name, _, order in (part.rpartition("=") for part in parts):
                is_spectral = order.strip() == "spectral"
                by_step[_key(name)] = None if is_spectral else _formula(order)
        return cls(by_step, values)

    def names(self, step: str) -> bool:
        return _key(step) in self.by_step

    def overruled(self, values: Mapping[str, float]) -> list[str]:
        """A remark on each of a table's values that --set gainsays."""
        given = {_key(name): value for name, value in self.values.items()}
        return [
            f"{name} is {value:g}, as the table says, and not as --set does"
            for name, value in values.items()
            if not isclose(given.get(_key(name), value), value)
        ]

    def of(self, step: str, values: Mapping[str, float]) -> Claim:
        key = _key(step) if self.names(step) else ""
        if key not in self.by_step:
            if self.by_step:
                raise NoValueError(f"--order claims nothing for the step {step}")
            return Claim(None)
        if (formula := self.by_step[key]) is None:
            return Claim(None, is_spectral=True)
        known = {_key(name): value for name, value in [*self.values.items(), *values.items()]}
        symbols = sorted(formula.free_symbols, key=str)
        if lacking := [s.name for s in symbols if _key(s.name) not in known]:
            raise NoValueError(
                f"--order names {lacking[0]}, and the table gives no value of it here; pass "
                f"--set {lacking[0]}=VALUE"
            )
        with located("--order"):
            point = {s: exact_numbers(known[_key(s.name)]) for s in symbols}
            order = number(keys.real_value(formula, point))
            if order <= 0:
                raise ProblemError(f"it must be positive, not {order:g}")
        return Claim(order)


def _formula(text: str) -> sympy.Expr:
    return parse_sides(text, Scope(coordinates=(), unknowns={}, sources=()), equation=False)[0]


def _key(name: str) -> str:
    """One spelling for Δt, Delta_t and dt."""
    return re.sub(r"[\\_\s]", "", spelt(name)).replace("Delta", "d")
