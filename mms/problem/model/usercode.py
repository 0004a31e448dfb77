"""Running the user's own Python, and showing its errors as theirs."""

import ast
import importlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from mms.errors import ProblemError

OUR_FOLDERS = tuple(
    f"{Path(__file__).parents[3] / package}{os.sep}" for package in ("mms", "schemes")
)


def users_traceback(error: BaseException) -> str:
    """The traceback without the frames that led to the user's code."""
    summary = traceback.TracebackException.from_exception(error)
    theirs = [f for f in summary.stack if not f.filename.startswith(("<frozen", *OUR_FOLDERS))]
    summary.stack = traceback.StackSummary.from_list(theirs)
    return "".join(summary.format()).rstrip()


def import_user_module(
    target: str | Path, home: Path | None = None, under_its_name: bool = False
) -> ModuleType:
    """A file, which may import its neighbours, or a module's name. Both are sought in `home`.

    A file that is loaded `under_its_name` can be imported by the workers that it spawns.
    """
    home = home or Path.cwd()
    path = home / target
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise ProblemError(f"there is no file {target}")
    _prefer(path.resolve().parent if is_file else home)
    try:
        return (
            _import_file(path, under_its_name) if is_file else importlib.import_module(str(target))
        )
    except ProblemError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == str(target):
            raise ProblemError(f"there is no module {target}") from None
        raise ProblemError(f"running {target} raised an error:\n{users_traceback(error)}") from None


def _import_file(path: Path, under_its_name: bool) -> ModuleType:
    _check_neighbours(path.resolve(), set())
    is_free = path.stem not in sys.modules and "." not in path.stem
    name = path.stem if under_its_name and is_free else f"_mms_user_{path.stem}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path.resolve())
    # Compiled afresh: cached bytecode can be stale for a file edited within the same second.
    exec(compile(path.read_bytes(), module.__file__, "exec"), module.__dict__)
    return module


def _check_neighbours(file: Path, seen: set[Path]) -> None:
    """Refuses a neighbour that it imports, if a module that must stay loaded has that name."""
    seen.add(file)
    for name in _imported_by(file):
        neighbour = file.with_name(f"{name}.py")
        if not neighbour.is_file() or neighbour in seen:
            continue
        loaded = getattr(sys.modules.get(name), "__file__", None)
        if loaded and Path(loaded).resolve() != neighbour.resolve():
            raise ProblemError(
                f"{file.name} imports {name}, which would be {loaded} and not the "
                f"{neighbour.name} beside it; rename that file"
            )
        _check_neighbours(neighbour, seen)


def _imported_by(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # running it will show where
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _prefer(folder: Path) -> None:
    """Let imports find this folder's modules, as they would for a script in it.

    Another version of a solver may have been loaded before, with neighbours of the same names.
    """
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    installed = (*sysconfig.get_paths().values(), *OUR_FOLDERS)
    for name, module in list(sys.modules.items()):
        file, package = getattr(module, "__dict__", {}).get("__file__"), name.partition(".")[0]
        if not isinstance(file, str) or file.startswith(installed) or name == "__main__":
            continue
        if _hides_a_namesake(Path(file), package, folder):
            del sys.modules[name]


def _hides_a_namesake(file: Path, package: str, folder: Path) -> bool:
    """Whether the folder has a module or a package of that name, and the file is no part of it."""
    module, directory = folder / f"{package}.py", folder / package
    is_from_here = any(file.resolve().is_relative_to(own.resolve()) for own in (module, directory))
    return not is_from_here and (module.is_file() or (directory / "__init__.py").is_file())
