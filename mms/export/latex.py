"""A problem's statement in LaTeX."""

from mms.export.escaping import tex
from mms.problem.derivation.typeset import aligned, statements
from mms.problem.model.problem import Problem


def document(body: str) -> str:
    return (
        "\\documentclass{article}\n\\usepackage[T1]{fontenc}\n\\usepackage[margin=2.5cm]{geometry}\n"
        "\\usepackage{amsmath,booktabs}\n"
        f"\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"
    )


def latex_statement(problem: Problem) -> str:
    """With no preamble. It needs amsmath."""
    title = tex(problem.title or problem.name)
    displays = [aligned(lines, "align*") for lines in statements(problem.cases)]
    body = "\nand the problem\n".join(displays)
    text = f"\\paragraph{{{title}}}\nConsider the problem\n{body}"
    return f"\\begingroup\\allowdisplaybreaks\n{text}\n\\endgroup"
