"""pytest plugin: problem files as tests, and library problems as parameters.

It imports the rest of the package only once `mms_problems` or the `mms_library` mark is used.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from mms.problem.model.problem import Case


_SOLVER = pytest.StashKey[Any]()
_ARGUMENTS = "time_order method rough_order space_order stable norm".split()
"""Of `mms.verify`. Each is a setting, with mms_ in front."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("mms_problems", "folders whose problem files are tests", type="paths")
    parser.addini(
        "mms_solver", "FILE.py:FUNCTION to verify on them, instead of the built-in schemes"
    )
    parser.addini("mms_assign", "the assignments to replace, if mms_solver is a script")
    parser.addini("mms_take", "which of its arrays are the unknowns and the coordinates")
    parser.addini("mms_time_order", "the order claimed for mms_solver in time")
    parser.addini("mms_method", "the scheme in time that mms_solver is, such as l1")
    parser.addini("mms_rough_order", "the order claimed for mms_solver on a solution like t^alpha")
    parser.addini("mms_space_order", "the order claimed for mms_solver in space")
    parser.addini("mms_stable", "the condition on the grid that mms_solver needs")
    parser.addini("mms_norm", "the norm that those claims are about", default="max")
    parser.addini("mms_audit", "audit each problem file, instead of verifying it", type="bool")
    parser.addini("mms_skip", "what an audit leaves out, one on each line", type="linelist")
    parser.addoption("--mms-audit", action="store_true", help="the same as mms_audit = true")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mms_library(*features, exclude=(), equation=None): run the test with `problem` set to "
        "each case of the library that has these features",
    )
    for folder in config.getini("mms_problems"):
        if not folder.is_dir():
            raise pytest.UsageError(f"mms_problems: there is no folder {folder}")
        covered = any(
            folder.is_relative_to(config.invocation_params.dir / path) for path in config.args
        )
        if config.args_source == config.ArgsSource.TESTPATHS and not covered:
            config.args.append(str(folder))


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not any(file_path.is_relative_to(folder) for folder in parent.config.getini("mms_problems")):
        return None
    from mms.problem.model.discovery import is_problem_file

    return ProblemFile.from_parent(parent, path=file_path) if is_problem_file(file_path) else None


def _audits(config: pytest.Config) -> bool:
    return bool(config.getini("mms_audit") or config.getoption("--mms-audit"))


def _solver(config: pytest.Config) -> Any:
    """One for the whole session, so that its process starts only once."""
    from mms.solvers.named import Named

    if _SOLVER not in config.stash:
        name, assign, take = (
            config.getini(f"mms_{k}") or None for k in ("solver", "assign", "take")
        )
        if name and re.search(r"\.py:|\.(m|py|ipynb)$", name):
            name = str(config.rootpath / name)
        solver = config.stash[_SOLVER] = Named(name, assign, take).made()
        if solver:
            config.add_cleanup(solver.close)
    return config.stash[_SOLVER]


def _values(case: "Case") -> list[str]:
    return [f"{key}={value:.10g}" for key, value in case.parameters.items()]


class ProblemFile(pytest.File):
    """It gives a test for each case, or one for its audit."""

    def collect(self) -> Iterator[pytest.Item]:
        import mms
        from mms.problem.model.files import load_equation

        try:
            problem = (load_equation if _audits(self.config) else mms.load)(self.path)
        except mms.ProblemError as error:
            # A failing test, since a collection error would stop the other files too.
            yield CaseItem.from_parent(self, name=self.path.stem, case=str(error))
            return
        if _audits(self.config):
            yield CaseItem.from_parent(self, name=f"{problem.name}[audit]", case=problem.cases[0])
            return
        for case in problem.cases:
            name = problem.name + (f"[{'-'.join(_values(case))}]" if case.values else "")
            yield CaseItem.from_parent(self, name=name, case=case)


class CaseItem(pytest.Item):
    """It passes on the verdict `pass` alone. A `case` that is text is why the file did not load."""

    def __init__(self, *, case: "Case | str", **arguments: Any) -> None:
        super().__init__(**arguments)
        self.case = case

    def runtest(self) -> None:
        import mms

        if isinstance(self.case, str):
            pytest.fail(self.case, pytrace=False)
        claim: dict[str, Any] = {
            key: self.config.getini(f"mms_{key}") or None for key in _ARGUMENTS
        }
        try:
            claim["solver"] = _solver(self.config)
            report = (
                mms.audit(self.case.problem, skip=self.config.getini("mms_skip"), **claim)
                if _audits(self.config)
                else mms.verify(self.case.alone(), **claim)
            )
        except mms.ProblemError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if not report.passed:
            pytest.fail(str(report), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    mark = metafunc.definition.get_closest_marker("mms_library")
    if mark is None:
        return
    from mms.errors import ProblemError
    from mms.problem.model.features import select

    try:
        cases = select(*mark.args, **mark.kwargs)
    except ProblemError as error:
        raise pytest.fail.Exception(f"mms_library: {error}", pytrace=False) from None
    ids = ["-".join([case.problem.name, *_values(case)]) for case in cases]
    metafunc.parametrize("problem", [case.alone() for case in cases], ids=ids)
