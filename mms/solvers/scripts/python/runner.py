"""Our side of the process that runs a Python script."""

import marshal
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

from mms.solvers.python.process import PythonProcess, import_path
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.python import guarding, running
from mms.solvers.scripts.python.job import Job
from mms.solvers.scripts.python.source import PythonSource
from mms.solvers.scripts.runner import Runner


class PythonRunner(Runner):
    """It runs the copy in another Python, where `running.py` serves it."""

    source: PythonSource
    server: PythonProcess

    def _started(self) -> PythonProcess:
        source, mirror = self.source, self.mirror
        codes = map(marshal.dumps, source.compiled(self.replacements))
        cells = [(k.file, k.text, code) for k, code in zip(source.cells, codes, strict=True)]
        script, last = mirror.folder / source.path.name, source.last_line_to_set(self.taken_names)
        self.job = Job(script, self.guard, cells, last, self.take, self.watched)
        path = import_path(without=(source.path.parent, Path.cwd()))
        mirror.write(script.name, self.job.stand_in(path))
        process = PythonProcess(self.scratch, self.folder, path)
        process.call(guarding.install, self.guard)
        process.call(running.prepare)
        return process

    @staticmethod
    def hand_over(assigned: Assigned, is_timed: bool) -> tuple[bytes, tuple[str, ...]] | None:
        return (pickle.dumps(assigned.case), assigned.functions) if assigned.functions else None

    def _ending(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        case, functions = handed or (b"", ())
        job = replace(self.job, case=case, functions=functions, numbers=numbers)
        return self.server.call(running.run, job, timeout=timeout)
