"""From the equations and the conditions to their form."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.closed_forms.operators import realise
from mms.calculus.expressions import kernels
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.symbols import conj, has_unknown, t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import FaceCondition, Form, LinearTerm, NotCoveredError
from mms.problem.derivation.recognition.auxiliaries import auxiliary, with_auxiliaries
from mms.problem.derivation.recognition.integrals import application
from mms.problem.derivation.recognition.operators import NestedError, acted_on
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.problem.text.printing import as_text
from schemes import Fractional

_MOST_AUXILIARIES = 40
_LINEAR = AppliedUndef | sympy.Derivative | Operator | At


def classify(data: Derivation) -> Form:
    if data.statement.inside is not None:
        raise NotCoveredError("its domain is not a box")
    return _Classifier(data).form()


class _Classifier:
    """It sorts each term into a linear, a nonlinear or a known part, naming what is nested."""

    def __init__(self, data: Derivation) -> None:
        self.data, self.statement = data, data.statement
        self.equations = list(self.statement.operators)
        self.parts: dict[sympy.Expr, sympy.Expr] = {}
        """The auxiliary unknown that stands for each."""
        self.terms: dict[LinearTerm, LinearTerm] = {}
        """By all but their coefficients and labels, so that like ones add."""
        self.arguments: dict[sympy.Expr, LinearTerm] = {}

    def form(self) -> Form:
        conditions = {
            face: [self._condition(face, written) for written in listed]
            for face, listed in self.statement.conditions.items()
        }
        rests: list[tuple[sympy.Expr, sympy.Expr]] = []
        while len(rests) < len(self.equations):  # each auxiliary adds one
            rests.append(self._add_equation(len(rests)))
        nonlinear, known = (sympy.Tuple(*own) for own in zip(*rests, strict=True))
        data = with_auxiliaries(self.data, self.parts) if self.parts else self.data
        terms = [term for term in self.terms.values() if term.coefficient != 0]
        form = Form(data, terms, nonlinear, self.arguments, known, conditions, t, len(self.parts))
        self._check_initial_data(form)
        return _on_one_clock(form)

    def _add_equation(self, row: int) -> tuple[sympy.Expr, sympy.Expr]:
        """Keeps its linear terms, and returns its nonlinear and its known part."""
        nonlinear = known = sympy.S.Zero
        for written in unknown_terms(self.equations[row]):
            label = as_text(coefficient_and_core(written)[1])
            for term in unknown_terms(self._expanded(written, label)):
                if not has_unknown(term):
                    known += realise(term, self.data.setting)
                elif not _is_linear(term):
                    nonlinear += self._with_plain_arguments(term, label)
                else:
                    for part in self._linear(term, label):
                        key = replace(part, coefficient=sympy.S.One, label="", row=row)
                        before = self.terms[key].coefficient if key in self.terms else 0
                        self.terms[key] = replace(
                            part, coefficient=before + part.coefficient, row=row
                        )
        return nonlinear, known

    def _expanded(self, e: sympy.Expr, label: str) -> sympy.Expr:
        try:
            return _derivatives_inside(e, self.data)
        except ProblemError as error:
            raise NotCoveredError(f"{label} cannot be expanded: {error}") from None

    def _with_plain_arguments(self, e: sympy.Expr, label: str) -> sympy.Expr:
        """A nonlinear term is a function of linear ones that need no time operator to be known."""
        if not isinstance(e, _LINEAR) or not has_unknown(e):
            parts = (self._with_plain_arguments(k, label) for k in e.args)
            return e.func(*parts) if has_unknown(e) else e
        first, *others = self._linear(e, label)
        if others or not _is_a_plain_argument(first):
            e = self._named(
                e, NestedError(f"{label} is nonlinear in a time derivative or an operator")
            )
            (first,) = self._linear(e, label)
        self.arguments[e] = first
        return e

    def _linear(self, term: sympy.Expr, label: str) -> list[LinearTerm]:
        coefficient, core = coefficient_and_core(term)
        if not has_unknown(term) or not _is_linear(term):
            raise NestedError(f"{label} applies an operator to something that is not linear in u")
        if isinstance(core, AppliedUndef | sympy.Derivative):
            parts = [self._plain(core, label)]
        elif isinstance(core, Integral):
            parts = list(self._of_an_integral(core, label))
        else:
            parts = self._applied(lambda k: acted_on(k, core, self.statement), core.args[0], label)
        return [replace(part, coefficient=coefficient * part.coefficient) for part in parts]

    def _plain(self, core: sympy.Expr, label: str) -> LinearTerm:
        unknown, variables = (core.expr, core.variables) if core.is_Derivative else (core, ())
        columns = [*self.statement.unknowns, *self.parts.values()]
        if unknown not in columns:
            raise NotCoveredError(f"{label} differentiates an operator whose order varies")
        in_space, in_time = tuple(map(variables.count, self.statement.axes)), variables.count(t)
        return LinearTerm(
            sympy.S.One, sympy.Integer(in_time), in_space, in_time, label, columns.index(unknown)
        )

    def _of_an_integral(self, node: Integral, label: str) -> Iterator[LinearTerm]:
        for body in unknown_terms(node.body):
            if not has_unknown(body):
                raise NestedError(f"{label} has a known term under its integral")
            found = application(node.replaced(body=body), self.data, label)
            for part in self._applied(found.action, found.operand, label):
                yield replace(part, coefficient=found.coefficient * part.coefficient)

    def _applied(
        self, action: Callable[[LinearTerm], LinearTerm], operand: sympy.Expr, label: str
    ) -> list[LinearTerm]:
        """Term by term if that can be done, and else to the operand as a new unknown."""
        try:
            return [action(k) for term in unknown_terms(operand) for k in self._linear(term, label)]
        except NestedError as error:
            return [action(self._plain(self._named(operand, error), label))]

    def _named(self, part: sympy.Expr, why: NestedError) -> sympy.Expr:
        if len(self.statement.axes) > 1 or len(self.parts) > _MOST_AUXILIARIES:
            raise NotCoveredError(str(why)) from None
        if part not in self.parts:
            self.parts[part] = auxiliary(self.data, len(self.parts))
            self.equations.append(self.parts[part] - part)
        return self.parts[part]

    def _condition(self, face: str, written: sympy.Expr) -> FaceCondition:
        axis, end, _ = self.statement.face(face)
        own, label = min(written.atoms(AppliedUndef), key=str), f"{as_text(written)} on {face}"
        column, expanded = self.statement.unknowns.index(own), self._expanded(written, label)
        weights = {own: sympy.S.Zero, own.diff(axis): sympy.S.Zero}
        for coefficient, core in map(coefficient_and_core, unknown_terms(expanded)):
            if core in weights and not coefficient.has(sympy.I):
                weights[core] += coefficient.subs(axis, end)
            elif len(self.statement.axes) == 1 and not written.has(sympy.I, conj):
                terms = self._applied(lambda term: term, expanded, label)
                on_face = (replace(k, coefficient=k.coefficient.subs(axis, end)) for k in terms)
                return FaceCondition(sympy.S.Zero, sympy.S.Zero, column, tuple(on_face))
            else:
                raise NotCoveredError(
                    f"{face} prescribes {as_text(written)}, which is not of the form a*{own.name} "
                    f"+ b*{own.name}_{axis}, with real a and b"
                )
        value, slope = weights.values()
        if value == 0 and slope == 0:
            raise NotCoveredError(
                f"{face} prescribes {as_text(written)}, which vanishes on that face"
            )
        return FaceCondition(value, slope, column)

    def _check_initial_data(self, form: Form) -> None:
        counts = [*self.data.initial_counts, *[1] * form.auxiliaries]
        for term in form.all_terms:
            is_low = (self.data.setting.range(term.order) or (0, 0))[1] <= 2
            is_derived = self.data.exact is not None and term.column >= len(
                self.data.initial_counts
            )
            if is_low and not is_derived and term.ignores > max(counts[term.column], 1):
                raise NotCoveredError(f"{term.label} needs more initial data than the equation has")


def _is_a_plain_argument(term: LinearTerm) -> bool:
    """Whether it is an unknown or a whole derivative of one in space, with no factor."""
    is_local = not any(isinstance(part, Fractional) for part in term.derivative)
    has_no_time_operator = term.order == 0 and term.kernel is None
    return is_local and has_no_time_operator and term.coefficient == 1 and not term.is_conjugate


def _is_linear(term: sympy.Expr) -> bool:
    return isinstance(coefficient_and_core(term)[1], _LINEAR | conj)


def _derivatives_inside(e: sympy.Expr, data: Derivation) -> sympy.Expr:
    """With whole derivatives carried out, so that they act on the unknowns alone."""
    if not has_unknown(e):
        return realise(e, data.setting) if isinstance(e, sympy.Expr) else e
    match e:
        case AppliedUndef():
            return e
        case Integral():
            return _inside_an_integral(e, data)
        case Operator():
            return _inside_an_operator(e, data)
        case sympy.Derivative():
            result = _derivatives_inside(e.expr, data)
            for variable, count in e.variable_count:
                result = differentiate(result, variable, int(count))
            return result
    return e.func(*(_derivatives_inside(part, data) for part in e.args))


def _inside_an_integral(node: Integral, data: Derivation) -> sympy.Expr:
    """Its known terms get an integral of their own. One over an order stays as it is."""
    inner = replace(data, setting=data.setting.with_variable(node.variable, *node.interval))
    if any(operator.order.has(node.variable) for operator in node.body.atoms(Operator)):
        return node
    terms = unknown_terms(_derivatives_inside(node.body, inner))
    known = sympy.Add(*(term for term in terms if not has_unknown(term)))
    rest = node.replaced(body=sympy.Add(*filter(has_unknown, terms)))
    return rest if known == 0 else rest + node.replaced(body=known)


def _inside_an_operator(node: Operator, data: Derivation) -> sympy.Expr:
    """One of a whole order is a plain derivative."""
    node = data.setting.with_n(node.replaced(body=_derivatives_inside(node.body, data)))
    is_whole = node.signed_order.is_Integer and node.signed_order >= 0
    if is_whole and not isinstance(node, kernels.Defined):
        return node.direction**node.order * differentiate(node.body, node.variable, int(node.order))
    return node


def _on_one_clock(form: Form) -> Form:
    """In the variable psi(t), a psi-Caputo derivative is Caputo's, and u_t is psi' times one."""
    clock = next((term.clock for term in form.terms if term.clock != t), t)

    def changed(term: LinearTerm, may_change: bool) -> LinearTerm:
        if term.clock == clock or term.is_timeless:
            return term
        if may_change and term.order == term.ignores == 1 and term.is_a_power_law:
            return replace(term, coefficient=term.coefficient * clock.diff(t) / term.clock.diff(t))
        raise NotCoveredError(
            f"{term.label} does not act in {as_text(clock)}, as another term does"
        )

    for term in form.all_terms[len(form.terms) :]:
        changed(term, may_change=False)
    return replace(form, terms=[changed(term, may_change=True) for term in form.terms], clock=clock)
