"""What a program can depend on, as data: names, arguments, flags, JSON keys and values.

To record a release, put its new problem files in version_N/, copy this folder into a checkout of
its commit, and run `python -m tests.released.surface version_N` there.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np

import mms
import schemes
from mms.cli import main
from mms.cli.arguments import build_parser

HERE = Path(__file__).parent
COMMANDS = {
    "verify": "verify wang_vong_5_2 --set alpha=0.3",
    "derive": "derive wave_initial_velocity --at x=0.3,t=0.7",
    "solve": "solve caputo_neumann --cells 8 --steps 10",
    "reproduce": "reproduce wang_vong_5_2",
    "list": "list caputo_neumann",
    "audit": "audit ode_riccati --skip term --skip order --skip domain --skip parameter",
    "verify a system": "verify system_predator_prey",
    "derive a system": "derive system_cross_diffusion --at x=0.3,t=0.7",
    "solve a complex problem": "solve complex_schroedinger --cells 8 --steps 10",
    "table": f"table {shlex.quote(str(HERE / 'errors.txt'))} --order 2",
}
EXPORTED = ("wave_initial_velocity", "caputo_robin", "system_gray_scott", "complex_schroedinger")


def arguments(function):
    """[name, whether it can be given by position, its default or None]"""
    return [
        [p.name, p.kind == p.POSITIONAL_OR_KEYWORD, None if p.default is p.empty else _plain(p)]
        for p in inspect.signature(function).parameters.values()
    ]


def _plain(parameter):
    return re.sub(r" at 0x\w+", "", repr(parameter.default))


def attributes(value):
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    return sorted({name for name in (*dir(value), *fields) if not name.startswith("_")})


def public_names():
    found = {}
    for package in (mms, schemes):
        for name in package.__all__:
            value = getattr(package, name)
            is_error = isinstance(value, type) and issubclass(value, Exception)
            is_ours = inspect.isfunction(value) or isinstance(value, type)
            takes = is_ours and not is_error and name != "mittag_leffler"
            found[f"{package.__name__}.{name}"] = arguments(value) if takes else []
    return found


def returned_objects():
    """The attributes of what the public functions give."""
    problem = mms.load("caputo_neumann")
    report, solution = mms.verify(problem), mms.solve(problem, 4, 4)
    case = report.cases[0]
    audit = mms.audit(mms.load("ode_riccati"), skip=["term", "order", "domain", "parameter"])
    values = {
        "problem": problem,
        "problem's case": problem.cases[0],
        "numeric problem": problem.cases[0].numeric,
        "solution": solution,
        "grid solution": solution.grid,
        "report": report,
        "report's case": case,
        "study": case.studies[0],
        "level": case.studies[0].levels[0],
        "audit": audit,
        "probe": audit.probes[0],
    }
    return {name: attributes(value) for name, value in values.items()}


def flags():
    """Each flag, and each with each of its choices."""

    def spellings(action):
        for flag in action.option_strings:
            yield flag
            yield from (f"{flag} {choice}" for choice in action.choices or ())

    (commands,) = (action for action in build_parser()._actions if action.choices)
    return {
        name: sorted(spelling for action in parser._actions for spelling in spellings(action))
        for name, parser in commands.choices.items()
    }


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main(shlex.split(line))
    return out.getvalue()


def json_keys(line):
    def paths(value, path):
        if isinstance(value, dict):
            return {p for key, item in value.items() for p in paths(item, f"{path}.{key}")}
        if isinstance(value, list):
            return {f"{path}: list", *(p for item in value for p in paths(item, f"{path}[]"))}
        kind = "number" if type(value) in (int, float) else type(value).__name__
        return set() if value is None else {f"{path}: {kind}"}

    return sorted(paths(json.loads(printed(f"{line} --json")), ""))


def exported_functions(name):
    """The lines that define them, with their arguments."""
    return sorted(re.findall(r"^def (?!mms_|_)(.*):$", printed(f"export {name} --to python"), re.M))


def file_values(path):
    """For each case: its forcing at a point, and the scheme and error of a small run."""
    found = []
    for case in mms.load(path).cases:
        domain = case.numeric.domain
        point = [0.37 * low + 0.63 * high for low, high in domain.values()]
        forcing = np.ravel(case.numeric.forcing(*point))
        cells, steps = 8 if set(domain) - {"t"} else None, 10 if "t" in domain else None
        solution = mms.solve(case.alone(), cells, steps)
        found.append(
            {
                "parameters": case.parameters,
                # A complex entry is two numbers.
                "forcing": forcing.view(float).tolist(),
                "scheme": solution.scheme,
                "max": solution.errors["max"],
            }
        )
    return found


if __name__ == "__main__":
    folder = HERE / sys.argv[1]
    stored = sorted(folder.glob("*.*"))
    record = {
        "names": public_names(),
        "objects": returned_objects(),
        "flags": flags(),
        "json": {name: json_keys(line) for name, line in COMMANDS.items()},
        "exports": {name: exported_functions(name) for name in EXPORTED},
        "files": {path.name: file_values(path) for path in stored if path.suffix != ".json"},
    }
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in record.items()
    ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
