"""The part of a case's report that needs no run."""

from mms.problem.model.problem import Case
from mms.problem.model.writing import problem_text
from mms.problem.text.printing import as_text
from mms.verification.blind_spots import blind_spots, idle_terms, unused_parameters
from mms.verification.report import CaseReport


def describe(case: Case) -> CaseReport:
    certificate, problem, statement = case.certify(), case.problem, case.statement
    idle = (term.warning for term in idle_terms(case))
    return CaseReport(
        problem=problem.name,
        parameters=case.parameters,
        scheme="none",
        verdict="inconclusive",
        reason="",
        title=problem.title,
        equation=problem.equation_text,
        exact=statement.exact and statement.one_or_list(list(map(as_text, statement.exact))),
        forcing=statement.one_or_list(list(map(as_text, case.in_symbols.forcing))),
        stated_forcing=case.stated_forcing,
        certification=str(certificate),
        discrepancy=certificate.discrepancy,
        warnings=(*problem.warnings, *case.source_warnings, *unused_parameters(case), *idle),
        latex=tuple(case.latex),
        blind_spots=tuple(blind_spots(case)),
        understood=tuple(problem.understood),
        holds_as_written=case.holds_as_written,
        formulas=tuple(case.formulas()),
        problem_text=problem_text(problem),
        left_out=problem.left_out,
    )
