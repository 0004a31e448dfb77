"""mms generate"""

import sys
from argparse import Namespace
from pathlib import Path

from mms.cli import print_warning
from mms.cli.inputs import one_problem, print_json
from mms.cli.progress import Progress
from mms.errors import ProblemError
from mms.generation.generator import Generator
from mms.output.terminal import Terminal
from mms.problem.model.problem import Problem


def run(arguments: Namespace) -> str:
    folder = arguments.out
    if folder.exists() and not folder.is_dir():
        raise ProblemError(f"--out takes a folder, and {folder} is a file")
    files = {folder / f"{problem.name}.toml": problem for problem in _generated(arguments)}
    _write(files, folder)
    if arguments.json:
        print_json({"problems": [_entry(*pair) for pair in files.items()]})
        return "pass"
    terminal = Terminal(sys.stdout)
    for path, problem in files.items():
        terminal.heading(str(path), problem.title)
        for name, formula in _solution(problem).items():
            terminal.line(f"  {name} = {formula}")
    return "pass"


def _generated(arguments: Namespace) -> list[Problem]:
    given, progress = one_problem(arguments), Progress(arguments.count)

    def show(title: str) -> None:
        progress.update(title)
        progress.done = min(progress.done + 1, progress.total - 1)

    generator = Generator(given, arguments.count, arguments.features, arguments.seed, show)
    try:
        return generator.problems()
    finally:
        progress.clear()
        for note in generator.notes:
            print_warning(f"{given.origin}: {note}")


def _write(files: dict[Path, Problem], folder: Path) -> None:
    """All or none. One that is there already, word for word, is left alone."""
    texts = {path: problem.source_text.encode() for path, problem in files.items()}
    taken = [path for path in files if path.is_symlink() or path.exists()]
    for path in taken:
        if not (path.is_file() and path.read_bytes() == texts[path]):
            raise ProblemError(
                f"{path} exists already, so nothing is written; choose another --out or --seed"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for path in (path for path in files if path not in taken):
        with path.open("xb") as file:
            file.write(texts[path])


def _solution(problem: Problem) -> dict[str, str]:
    exact = problem.keys["exact"]
    return exact if isinstance(exact, dict) else {problem.statement.names[0]: exact}


def _entry(path: Path, problem: Problem) -> dict[str, object]:
    return {"file": str(path), "title": problem.title, "exact": _solution(problem)}
