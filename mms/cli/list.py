"""mms list"""

import sys
from argparse import Namespace
from typing import Any

from mms.cli.inputs import all_problems, print_json
from mms.errors import ProblemError
from mms.output.terminal import Terminal
from mms.problem.model.features import FEATURES, features
from mms.problem.model.problem import Problem
from mms.verification.planning.prediction import choose
from schemes import SCHEMES


def run(arguments: Namespace) -> str:
    problems = [_describe(problem) for problem in all_problems(arguments)]
    schemes = [{"name": s.name, "order": s.order, "covers": s.covers} for s in SCHEMES.values()]
    if arguments.json:
        print_json({"problems": problems, "schemes": schemes})
        return "pass"
    terminal = Terminal(sys.stdout)
    rows = [
        [p["name"], str(p["cases"]), ", ".join(p["schemes"]), " ".join(p["features"])]
        for p in problems
    ]
    terminal.table(["problem", "cases", "scheme", "exercises"], rows, numeric=False)
    terminal.line()
    terminal.table(
        ["scheme", "order in time", "covers"], [[*s.values()] for s in schemes], numeric=False
    )
    return "pass"


def _describe(problem: Problem) -> dict[str, Any]:
    with problem.located():
        found = {name for case in problem.cases for name in features(case)}
    schemes = set()
    for case in problem.cases:
        try:
            schemes.add(choose(case, problem.scheme, problem.study.grading).scheme)
        except ProblemError:
            schemes.add("none")
    return {
        "name": problem.name,
        "title": problem.title,
        "cases": len(problem.cases),
        "schemes": sorted(schemes),
        "features": [name for name in FEATURES if name in found],
    }
