"""Our side of the process that runs a Python script."""

import marshal
import pickle
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from mms.solvers.processes.server import Server
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.python.server import Job
from mms.solvers.scripts.python.source import PythonSource
from mms.solvers.scripts.runner import Runner
from mms.solvers.scripts.source import Replacements

_HOME = Path(__file__).parents[4]
"""Where this package can be imported from."""


class PythonRunner(Runner):
    """It runs the copy in another Python, which `server.py` keeps alive."""

    def __init__(self, source: PythonSource, replacements: Replacements, take: Take | None) -> None:
        self.source = source
        super().__init__(source, replacements, take)

    def _started(self) -> Server:
        source, mirror = self.source, self.mirror
        codes = map(marshal.dumps, source.compiled(self.replacements, mirror.redirected))
        cells = [(k.file, k.text, code) for k, code in zip(source.cells, codes, strict=True)]
        last = source.last_line_to_set(self.taken_names)
        self.job = Job(mirror.folder / source.path.name, mirror.root, cells, last, self.take)
        entries = (Path(entry).absolute() for entry in sys.path)
        path = [str(entry) for entry in entries if entry not in (source.path.parent, Path.cwd())]
        code = (
            f"import sys; sys.path[:] = {[*path, str(_HOME)]!r}; "
            f"from {Job.__module__} import serve; serve(*sys.argv[1:])"
        )
        return Server(
            self.scratch,
            [sys.executable, "-B", "-c", code, str(self.folder), str(mirror.original)],
            self.folder,
        )

    @staticmethod
    def hand_over(assigned: Assigned) -> tuple[bytes, tuple[str, ...]] | None:
        return (pickle.dumps(assigned.case), assigned.functions) if assigned.functions else None

    def run(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        case, functions = handed or (b"", ())
        job = replace(self.job, case=case, functions=functions, numbers=numbers)
        (self.folder / "request").write_bytes(pickle.dumps(job))
        self.server.answer(timeout)
        return pickle.loads((self.folder / "result").read_bytes())
