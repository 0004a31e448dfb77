"""pytest plugin: problem files as tests, and library problems as parameters.

It imports the rest of the package only once `mms_problems` or the `mms_library` mark is used.
"""

import re
import tomllib
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from mms.problem.model.problem import Case


_SOLVERS = pytest.StashKey[dict[int, Any]]()
_REACHING = {
    "solver": "FILE.py:FUNCTION to verify on them, instead of the built-in schemes; or several",
    "assign": "the assignments to replace, if mms_solver is a script",
    "take": "which of its arrays are the unknowns and the coordinates",
}
_CLAIMS = {
    "time_order": "the order claimed for mms_solver in time",
    "method": "the scheme in time that mms_solver is, such as l1",
    "rough_order": "the order claimed for mms_solver on a solution like t^alpha",
    "space_order": "the order claimed for mms_solver in space",
    "stable": "the condition on the grid that mms_solver needs",
    "norm": "the norm that those claims are about (max)",
}
"""Arguments of `mms.verify`. Each is a setting, with mms_ in front."""
_NONE = "-"
"""In a list of one value for each solver."""
Settings = dict[str, str]
"""Those that one solver has, without mms_."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("mms_problems", "folders whose problem files are tests", type="paths")
    for name, text in (_REACHING | _CLAIMS).items():
        parser.addini(f"mms_{name}", text, type="linelist")
    parser.addini(
        "mms_xfail", "the tests, problems or solvers that are known to fail", type="linelist"
    )
    parser.addini("mms_audit", "audit each problem file, instead of verifying it", type="bool")
    parser.addini("mms_skip", "what an audit leaves out, one on each line", type="linelist")
    parser.addoption("--mms-audit", action="store_true", help="the same as mms_audit = true")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mms_library(*features, exclude=(), equation=None): run the test with `problem` set to "
        "each case of the library that has these features",
    )
    _settings(config)  # so that lists which do not fit are refused once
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


def _listed(config: pytest.Config, name: str) -> list[str]:
    """A setting that may be one value or a list."""
    try:
        return list(map(str, config.getini(name)))
    except (TypeError, pytest.UsageError):  # pytest's own TOML table allows only one of the two
        file = tomllib.loads(Path(str(config.inipath)).read_text(encoding="utf-8"))
        value = file.get("tool", {}).get("pytest", file.get("pytest"))[name]
        return list(map(str, value if isinstance(value, list) else [value]))


def _settings(config: pytest.Config) -> list[Settings]:
    """Of each solver. The built-in schemes count as one."""
    each: list[Settings] = [{} for _ in _listed(config, "mms_solver") or [_NONE]]
    for name in _REACHING | _CLAIMS:
        values = _listed(config, f"mms_{name}")
        if len(each) == 1:
            values = ["\n".join(values)]  # a long value may run over several lines
        if len(values) not in (0, 1, len(each)):
            raise pytest.UsageError(
                f"mms_{name} has {len(values)} values for {len(each)} solvers; give one for all, "
                f"or one for each, with {_NONE} for none"
            )
        for settings, value in zip(each, cycle(values), strict=False):
            settings |= {name: value} if value not in ("", _NONE) else {}
    return each


def _solver(config: pytest.Config, place: int) -> Any:
    """One for the whole session, so that its process starts only once."""
    from mms.solvers.named import Named

    made = config.stash.setdefault(_SOLVERS, {})
    if place not in made:
        name, assign, take = map(_settings(config)[place].get, _REACHING)
        if name and re.search(r"\.py:|\.(m|py|ipynb)$", name):
            name = str(config.rootpath / name)
        solver = made[place] = Named(name, assign, take).made()
        if solver:
            config.add_cleanup(solver.close)
    return made[place]


def _is_known_to_fail(config: pytest.Config, names: list[str]) -> bool:
    """Only * is special in a pattern, since a test's name has brackets."""
    patterns = (re.escape(k).replace(r"\*", ".*") for k in _listed(config, "mms_xfail"))
    return any(re.fullmatch(pattern, name) for pattern in patterns for name in names)


def _values(case: "Case") -> list[str]:
    return [f"{key}={value:.10g}" for key, value in case.parameters.items()]


class ProblemFile(pytest.File):
    """For each solver, it gives a test for each case, or one for its audit."""

    def collect(self) -> Iterator[pytest.Item]:
        import mms
        from mms.problem.model.files import load_equation

        try:
            problem = (load_equation if _audits(self.config) else mms.load)(self.path)
        except mms.ProblemError as error:
            # A failing test, since a collection error would stop the other files too.
            yield self._item(self.path.stem, [], str(error))
            return
        solvers = [settings.get("solver", _NONE) for settings in _settings(self.config)]
        for case in problem.cases[: 1 if _audits(self.config) else None]:
            details = ["audit"] if _audits(self.config) else _values(case)
            for place, solver in enumerate(solvers):
                yield self._item(problem.name, details, case, place, solver if solvers[1:] else "")

    def _item(
        self, problem: str, details: list[str], case: "Case | str", place: int = 0, solver: str = ""
    ) -> pytest.Item:
        """The `solver` is named only if there are several."""
        plain, name = (_test_name(problem, parts) for parts in (details, [*details, solver]))
        item = CaseItem.from_parent(self, name=name, case=case, place=place)
        if _is_known_to_fail(
            self.config, [item.nodeid, name, plain, problem, self.path.name, solver]
        ):
            item.add_marker(pytest.mark.xfail(reason="it is listed in mms_xfail"))
        return item


def _test_name(problem: str, details: list[str]) -> str:
    inside = "-".join(filter(None, details))
    return f"{problem}[{inside}]" if inside else problem


class CaseItem(pytest.Item):
    """It passes on the verdict `pass` alone. A `case` that is text is why the file did not load."""

    def __init__(self, *, case: "Case | str", place: int = 0, **arguments: Any) -> None:
        """`place` is its solver's, in mms_solver."""
        super().__init__(**arguments)
        self.case, self.place = case, place

    def runtest(self) -> None:
        import mms

        if isinstance(self.case, str):
            pytest.fail(self.case, pytrace=False)
        settings = _settings(self.config)[self.place]
        claim: dict[str, Any] = {key: settings[key] for key in _CLAIMS if key in settings}
        try:
            claim["solver"] = _solver(self.config, self.place)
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
