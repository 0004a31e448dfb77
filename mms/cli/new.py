"""mms new"""

import os
import re
import shlex
import subprocess
import tomllib
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from mms.errors import ProblemError

_SUFFIXES = {"python": ".py", "matlab": ".m", "c": ".c", "fortran": ".f90"}
_COUNTS = {"pde": "{cells} {steps}", "steady": "{cells}"}


def run(arguments: Namespace) -> str:
    path, kind, language = arguments.file, arguments.kind, arguments.solver
    path = path if path.suffix else path.with_name(f"{path.name or 'problem'}.toml")
    texts = {path: _starter("problems", f"{kind}.toml")}
    if path.suffix == ".py":
        keys = "".join(f"    {k}={value!r},\n" for k, value in tomllib.loads(texts[path]).items())
        texts[path] = f"import mms\n\nproblem = mms.Problem(\n{keys})\n"
    command = ["mms", "verify", str(path)]
    if language:
        name = re.sub(r"^[^A-Za-z]+", "", re.sub(r"[^A-Za-z0-9]+", "_", f"{path.stem[:40]}_solver"))
        solver = path.with_name(name + _SUFFIXES[language])
        source = _starter(language, kind + solver.suffix)
        texts[solver] = source.replace("= solver(", f"= {name}(")
        command += _how_to_run(solver, kind)
    for taken in filter(os.path.lexists, texts):
        raise ProblemError(f"{taken} exists already, and is left as it is")
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, text in texts.items():
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    line = subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)
    print(f"Wrote {' and '.join(map(str, texts))}. Next: {line}")
    return "pass"


def _starter(folder: str, name: str) -> str:
    return files("mms.cli").joinpath("starters", folder, name).read_text(encoding="utf-8")


def _how_to_run(solver: Path, kind: str) -> list[str]:
    claims = [] if kind == "steady" else ["--time-order", "2 - alpha"]
    if kind in _COUNTS:
        claims += ["--space-order", "2"]
    source = shlex.quote(solver.as_posix()).replace("{", "{{").replace("}", "}}")
    builds = {
        ".c": f"cc -O2 {source} {{problem.c}} -lm -o {{program}}",
        ".f90": f"gfortran -O2 {{problem.f90}} {source} -J {{folder}} -o {{program}}",
    }
    if solver.suffix in builds:
        line = f"{{program}} {_COUNTS.get(kind, '{steps}')} {{out}}"
        return ["--build", builds[solver.suffix], "--command", line, *claims]
    return ["--solver", f"{solver}:solve" if solver.suffix == ".py" else str(solver), *claims]
