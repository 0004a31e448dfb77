"""The names and the caption of a comparison, as plain text, as LaTeX and for a figure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy

from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.comparison.report import Comparison, Variant
from mms.comparison.solvers import AUTOMATIC
from mms.export.escaping import one_line, tex
from mms.output.tables import norm_name, norm_symbol
from mms.problem.model.problem import Case
from mms.problem.statement.keys import constant
from mms.problem.text.printing import as_latex
from mms.solvers.grid import UNIT, Direction


@dataclass(frozen=True)
class Text:
    """The same words for each kind of output. A string that is added to it is plain words."""

    plain: str = ""
    tex: str = ""
    mathtext: str = ""

    def __add__(self, other: "Text | str") -> "Text":
        other = other if isinstance(other, Text) else words(other)
        return Text(self.plain + other.plain, self.tex + other.tex, self.mathtext + other.mathtext)


def words(text: str) -> Text:
    parts = text.split(" ")  # so that a space at either end stays
    plain = " ".join(map(one_line, parts))
    return Text(plain, " ".join(map(tex, parts)), plain.replace("$", r"\$"))


def formula(plain: str, latex: str | None = None) -> Text:
    return Text(plain, f"${latex or plain}$", f"${latex or plain}$")


def joined(parts: Iterable[Text], last: str = ", ") -> Text:
    *others, whole = list(parts) or [Text()]
    for place, part in enumerate(reversed(others)):
        whole = part + (", " if place else last) + whole
    return whole


def symbol(name: str) -> Text:
    return formula(name, as_latex(sympy.Symbol(name)))


def values(case: Case, names: Iterable[str]) -> list[Text]:
    pairs = ((name, f"{case.parameters[name]:.10g}") for name in names)
    return [
        formula(f"{name} = {value}", f"{as_latex(sympy.Symbol(name))} = {in_latex(value)}")
        for name, value in pairs
    ]


def in_latex(number: str) -> str:
    mantissa, _, exponent = number.partition("e")
    power = f"10^{{{int(exponent or 0)}}}"
    return number if not exponent else power if mantissa == "1" else rf"{mantissa} \times {power}"


def error_name(norm: str) -> Text:
    return Text(f"{norm_name(norm)} error", norm_symbol(norm), norm_symbol(norm))


_SCHEMES_IN_PRINT = {
    "l2-1sigma": r"L2-1$_\sigma$",
    "grunwald": "Grünwald",
    "trapezoid": "Trapezoid",
    "adams": "Adams",
    "steady": "Finite differences",
}
"""The others are initials."""


def name_of(variant: Variant, comparison: Comparison) -> Text:
    """With its grading, unless it has equal steps and no other."""
    if not variant.is_built_in:
        return words(variant.solver)
    in_print = _SCHEMES_IN_PRINT.get(variant.solver, variant.solver.upper())
    name = Text(variant.solver, in_print, in_print)
    has_others = sum(other.solver == variant.solver for other in comparison.variants) > 1
    gradings = _gradings(variant, comparison)
    if set(gradings.values()) == {1} and not has_others:
        return name
    if variant.grading != AUTOMATIC:
        expression = constant(variant.grading, comparison.problem.parameter_names)
        shown = as_latex(expression) if expression.free_symbols else f"{float(expression):.4g}"
        return name + ", " + formula(f"r = {variant.grading}", f"r = {shown}")
    first, *others = set(gradings.values())
    return name + ", " + (words("graded") if others else formula(f"r = {first:.4g}"))


def _gradings(variant: Variant, comparison: Comparison) -> dict[Case, float]:
    return {k.case: k.grading or 1.0 for k in comparison.measured if k.variant == variant}


@dataclass(frozen=True)
class GridName:
    """How the grids in one direction are called: by their step if it is equal, or their count."""

    direction: Direction
    length: sympy.Rational | None

    @classmethod
    def of(cls, comparison: Comparison, direction: Direction) -> "GridName":
        lengths = {
            substitute(high - low, case.values)
            for case in comparison.cases
            for v, (low, high) in case.statement.domain.items()
            if (v == t) == (direction == "time")
        }
        is_equal = not any(direction in series.unequal for series in comparison.measured)
        is_plain = len(lengths) == 1 and all(k.is_Rational and k.q <= 100 for k in lengths)
        return cls(direction, lengths.pop() if is_equal and is_plain else None)

    @property
    def heading(self) -> Text:
        if self.length is None:
            return Text(UNIT[self.direction], self.count.tex, self.count.mathtext)
        return formula("tau", r"\tau") if self.direction == "time" else formula("h")

    @property
    def count(self) -> Text:
        return formula("N" if self.direction == "time" else "M")

    def value(self, count: int) -> str:
        return str(count if self.length is None else self.length / count)

    def fixed_at(self, count: int) -> Text:
        if self.length is None:
            return formula(str(count), f"{self.count.plain} = {count}") + f" {UNIT[self.direction]}"
        name, value = self.heading, self.value(count)
        return formula(f"{name.plain} = {value}", f"{name.tex.strip('$')} = {value}")


def fixed_counts(comparison: Comparison) -> dict[Direction, int]:
    """Of the directions that the problem has, and in which all rows are alike."""
    rows = [row for series in comparison.measured for row in series.rows]
    counts = {d: {row.count(d) for row in rows} for d in UNIT if d not in comparison.refined}
    return {d: own.pop() for d, own in counts.items() if len(own) == 1}


def caption(comparison: Comparison) -> Text:
    """It states all that the table's rows and columns have in common."""
    sentences = [_subject(comparison), *_definitions(comparison), *_remarks(comparison)]
    return sum((sentence + ". " for sentence in sentences[:-1]), Text()) + sentences[-1] + "."


def _subject(comparison: Comparison) -> Text:
    title = comparison.problem.title.strip().rstrip(".")
    text = words(f"{title}. Errors" if title else "Errors") + " and convergence orders"
    if len(comparison.variants) == 1:
        name = name_of(comparison.variants[0], comparison)
        text += words(" of ") + name + ("," if "," in name.plain else "")
    text += f" in {' and '.join(comparison.refined)}"
    case, counts = comparison.cases[0], fixed_counts(comparison)
    fixed = [GridName.of(comparison, d).fixed_at(n) for d, n in counts.items() if n]
    fixed += values(case, (name for name in case.parameters if name not in comparison.varying))
    return text + ", with " + joined(fixed, " and ") if fixed else text


_NORMS_IN_WORDS = {
    "max": words("maximum"),
    "l2": words("discrete ") + formula("L2", "L^2"),
    "h1": words("discrete ") + formula("H1", "H^1"),
}


def _definitions(comparison: Comparison) -> Iterator[Text]:
    statement = comparison.problem.statement
    for is_final in (False, True):
        if norms := [k for k in comparison.norms if k.startswith("final") == is_final]:
            yield _meaning_of(norms, comparison)
    if statement.is_system:
        yield words("Each error is the largest of the unknowns'")
    if not comparison.has_an_exact_solution:
        yield words("With no exact solution, each is the difference from the doubled grid's run")
    if len(comparison.refined) > 1:
        yield words("The rates are with respect to ") + (
            GridName.of(comparison, comparison.refined[0]).heading
        )
    if comparison.stencil == "central":
        yield words("The differences in space are central")


def _meaning_of(norms: list[str], comparison: Comparison) -> Text:
    statement, several = comparison.problem.statement, len(norms) > 1
    text = joined(map(error_name, norms), " and ") + (" are" if several else " is")
    text = Text(f"The {text.plain}", f"The error{'s' * several} {text.tex}")
    if t in statement.domain:
        is_final = norms[0].startswith("final")
        text += " taken at the final time" if is_final else " the largest over all time levels"
    if not statement.axes:
        return text
    kinds = joined((_NORMS_IN_WORDS[k.removeprefix("final_")] for k in norms), " and ")
    return text + "," * (t in statement.domain) + " in the " + kinds + " norm" + "s" * several


def _remarks(comparison: Comparison) -> Iterator[Text]:
    if any(series.grading not in (None, 1) for series in comparison.measured):
        yield words("A graded mesh has ") + formula("t_n = T (n/N)^r")
    for variant in comparison.variants:
        name = name_of(variant, comparison)
        yield from (name + remark for remark in _remarks_on(variant, comparison))


def _remarks_on(variant: Variant, comparison: Comparison) -> Iterator[Text]:
    """Each follows its name."""
    gradings = _gradings(variant, comparison)
    if variant.grading == AUTOMATIC and len(set(gradings.values())) > 1:
        each = (
            formula(f"r = {grading:.4g}") + " for " + joined(values(case, comparison.varying))
            for case, grading in gradings.items()
        )
        yield words(", has ") + joined(each, " and ")
    own = [series for series in comparison.series if series.variant == variant]
    for remark in dict.fromkeys(remark for series in own for remark in series.remarks):
        yield words(f" {remark}")
    if any(series.failures for series in own):
        yield words(" has no result on some grids")
