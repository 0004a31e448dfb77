"""The names and the caption of a comparison, as plain text, as LaTeX and for a figure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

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
    return [_equals(symbol(name), value, _in_latex(value)) for name, value in pairs]


def _in_latex(number: str) -> str:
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
    "steady": "FD",
}
"""The others are initials."""


def _scheme_name(scheme: str) -> Text:
    in_print = _SCHEMES_IN_PRINT.get(scheme, scheme.upper())
    return Text(scheme, in_print, in_print)


def name_of(variant: Variant, comparison: Comparison) -> Text:
    """With its grading, unless it has equal steps and no other."""
    if not variant.is_built_in:
        return words(variant.solver)
    name = _scheme_name(variant.solver)
    has_others = sum(other.solver == variant.solver for other in comparison.variants) > 1
    gradings = _gradings(variant, comparison)
    if set(gradings.values()) == {1} and not has_others:
        return name
    if variant.grading != AUTOMATIC:
        expression = constant(variant.grading, comparison.problem.parameter_names)
        return name + ", " + _grading_is(comparison, str(variant.grading), _in_line(expression))
    first, *others = set(gradings.values())
    return name + ", " + (words("graded") if others else _grading_is(comparison, f"{first:.4g}"))


def _in_line(e: sympy.Expr) -> str:
    """In LaTeX, with a slash, since a fraction is too small to read in a legend."""
    if not e.free_symbols:
        return f"{float(e):.4g}"
    top, bottom = sympy.fraction(e)
    if bottom == 1:
        return as_latex(e)
    above = f"({as_latex(top)})" if top.is_Add else as_latex(top)
    return f"{above}/{as_latex(bottom)}" if bottom.is_Atom else f"{above}/({as_latex(bottom)})"


def _unused(comparison: Comparison, *names: str) -> Text:
    """The first of these symbols that the problem has not taken for something else."""
    statement = comparison.problem.statement
    taken = {*comparison.problem.parameter_names, *statement.names, *map(str, statement.domain)}
    name = next((name for name in names if name not in taken), names[-1])
    return formula(name, rf"\Delta {name[1]}") if name in ("dt", "dx") else symbol(name)


def _equals(name: Text, value: str, latex: str | None = None) -> Text:
    return formula(f"{name.plain} = {value}", f"{name.tex.strip('$')} = {latex or value}")


def _grading_symbol(comparison: Comparison) -> Text:
    return _unused(comparison, "r", "gamma", "chi")


def _grading_is(comparison: Comparison, value: str, latex: str | None = None) -> Text:
    return _equals(_grading_symbol(comparison), value, latex)


def _gradings(variant: Variant, comparison: Comparison) -> dict[Case, float]:
    return {k.case: k.grading or 1.0 for k in comparison.measured if k.variant == variant}


_SYMBOLS = {"time": (("tau", "dt"), ("N", "N_t")), "space": (("h", "dx"), ("M", "N_x"))}
"""For the step and the count; the second of each if the problem has taken the first."""


@dataclass(frozen=True)
class GridName:
    """How the grids in one direction are called: by their step if it is equal, or their count."""

    direction: Direction
    length: sympy.Rational | None
    step: Text
    count: Text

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
        step, count = (_unused(comparison, *names) for names in _SYMBOLS[direction])
        return cls(direction, lengths.pop() if is_equal and is_plain else None, step, count)

    @property
    def heading(self) -> Text:
        return replace(self.count, plain=UNIT[self.direction]) if self.length is None else self.step

    def value(self, count: int) -> str:
        return str(count if self.length is None else self.length / count)

    def fixed_at(self, count: int) -> Text:
        if self.length is not None:
            return _equals(self.step, self.value(count))
        return (
            replace(_equals(self.count, str(count)), plain=str(count)) + f" {UNIT[self.direction]}"
        )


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


def _meaning_of(norms: list[str], comparison: Comparison) -> Text:
    statement = comparison.problem.statement
    s, verb = ("s", " are") if len(norms) > 1 else ("", " is")
    text = joined(map(error_name, norms), " and ") + verb
    text = Text(f"The {text.plain}", f"The error{s} {text.tex}")
    if t in statement.domain:
        is_final = norms[0].startswith("final")
        text += " taken at the final time" if is_final else " the largest over all time levels"
    if not statement.axes:
        return text
    kinds = joined((_NORMS_IN_WORDS[k.removeprefix("final_")] for k in norms), " and ")
    return text + (", in the " if t in statement.domain else " in the ") + kinds + f" norm{s}"


def _remarks(comparison: Comparison) -> Iterator[Text]:
    if any(series.grading not in (None, 1) for series in comparison.measured):
        yield _graded_mesh(comparison)
    yield from _methods_in_space(comparison)
    if comparison.interrupted:
        yield words("The comparison was interrupted, so some runs are missing")
    for variant in comparison.variants:
        name = name_of(variant, comparison)
        yield from (name + remark for remark in _remarks_on(variant, comparison))


def _graded_mesh(comparison: Comparison) -> Text:
    r, count = _grading_symbol(comparison), GridName.of(comparison, "time").count
    plain = f"(n/{count.plain})^{r.plain}"
    latex = f"(n/{count.tex.strip('$')})^{{{r.tex.strip('$')}}}"
    return (
        words("A graded mesh has its levels at the fractions ")
        + formula(plain, latex)
        + " of the interval"
    )


def _methods_in_space(comparison: Comparison) -> Iterator[Text]:
    """Of the built-in schemes, which are named after their methods in time."""
    users: dict[str, dict[Text, None]] = {}
    for series in (series for series in comparison.measured if series.in_space):
        users.setdefault(series.in_space, {})[_scheme_name(series.solver)] = None
    for method, names in users.items():
        verb = "uses" if len(names) == 1 else "use"
        yield words("In space, ") + joined(names, " and ") + f" {verb} {method}"


def _remarks_on(variant: Variant, comparison: Comparison) -> Iterator[Text]:
    """Each follows its name."""
    gradings = _gradings(variant, comparison)
    if variant.grading == AUTOMATIC and len(set(gradings.values())) > 1:
        each = (
            _grading_is(comparison, f"{grading:.4g}")
            + " for "
            + joined(values(case, comparison.varying))
            for case, grading in gradings.items()
        )
        yield words(", has ") + joined(each, " and ")
    own = [series for series in comparison.series if series.variant == variant]
    for remark in dict.fromkeys(remark for series in own for remark in series.all_remarks):
        yield words(f" {remark}")
    if any(series.failures for series in own):
        yield words(" has no result on some grids")
