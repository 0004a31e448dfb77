"""A problem's statement as a LaTeX document."""

from mms.export.escaping import tex
from mms.problem.derivation.typeset import aligned
from mms.problem.model.problem import Case


def document(body: str) -> str:
    return (
        "\\documentclass{article}\n\\usepackage[T1]{fontenc}\n\\usepackage[margin=2.5cm]{geometry}\n"
        "\\usepackage{amsmath,booktabs}\n\\allowdisplaybreaks\n"
        f"\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"
    )


def latex_statement(case: Case) -> str:
    title = tex(case.problem.title or case.problem.name)
    return document(
        f"\\paragraph{{{title}}}\nConsider the problem\n{aligned(case.latex, 'align*')}"
    )
