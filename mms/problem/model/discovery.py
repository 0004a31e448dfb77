"""Finding problem files. It imports nothing heavy, for the pytest plugin's sake."""

import re
from pathlib import Path

_SETS_PROBLEM = re.compile(rb"^problem\b[^=\n]*=", re.MULTILINE)


def is_problem_file(path: Path) -> bool:
    """A folder may also hold a pyproject.toml or a solver, which must not be run by accident."""
    if path.name.startswith((".", "_")) or not path.is_file():
        return False
    if path.suffix == ".py":
        return bool(_SETS_PROBLEM.search(path.read_bytes()))
    return path.suffix.lower() == ".toml" and path.name not in ("pyproject.toml", "ruff.toml")


def problem_files(folder: Path) -> list[Path]:
    """Those in the folder and in its subfolders, hidden ones and environments aside."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink():
            if not path.name.startswith((".", "_")) and not (path / "pyvenv.cfg").exists():
                found += problem_files(path)
        elif is_problem_file(path):
            found.append(path)
    return found


def library_files() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    installed = package / "library_problems"
    folder = installed if installed.is_dir() else package.parent / "problems"
    return {path.stem: path for path in problem_files(folder)}
