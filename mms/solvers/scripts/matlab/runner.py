"""Our side of the interpreter that runs a MATLAB script."""

import re
from importlib.resources import files
from typing import Any

import numpy as np

from mms.decoding import read_bytes
from mms.errors import ProblemError
from mms.solvers.matlab.interpreter import Exported, ask, quoted, start_interpreter
from mms.solvers.processes.server import Server
from mms.solvers.results.contents import MAX_FILE_SIZE, read_contents
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.matlab.display import stand_ins
from mms.solvers.scripts.matlab.source import MAIN, MatlabSource
from mms.solvers.scripts.runner import Runner
from mms.solvers.scripts.source import Replacements

_TAKEN = """\
try
  mms_result.{name} = {code};
catch mms_caught
  mms_result.mms_why_{name} = double(mms_caught.message);
end
"""
_EVERY_ARRAY = """\
for mms_name = who'
  if ~strncmp(mms_name{1}, 'mms_', 4)
    mms_result = mms_with_arrays(mms_result, mms_name{1}, eval(mms_name{1}));
  end
end
"""
_FIELD = "__"
"""For the dot in a struct's field, which the name of a saved array cannot hold."""


class MatlabRunner(Runner):
    """It runs the copy in MATLAB or Octave."""

    def __init__(
        self, source: MatlabSource, replacements: Replacements, take: Take | None, program: str
    ) -> None:
        self.source, self.program = source, program
        super().__init__(source, replacements, take)

    def _started(self) -> Server:
        """The copy's folder is entered only for a run, lest a file in it hide one that we need."""
        mirror = self.mirror
        copied = self.source.copy(self.replacements, mirror.names)
        copied = {name: mirror.redirected(text) for name, text in copied.items()}
        for name, text in copied.items():
            mirror.write(f"{name}.m", text)
        if self.source.path.stem not in copied:
            mirror.leave_out(self.source.path.name)
        taken = (_TAKEN.format(name=name, code=code) for name, code in (self.take or {}).items())
        # Its functions are here too, since they stay in reach if it changes folder.
        ours = stand_ins(mirror.names) | {k: text for k, text in copied.items() if k != MAIN}
        ours["mms_taken"] = "mms_result = struct();\n" + ("".join(taken) or _EVERY_ARRAY)
        ours["mms_enter"] = f"cd({quoted(mirror.folder)});\n"
        for name in ("mms_given", "mms_run_script", "mms_with_arrays"):
            ours[name] = files(__package__).joinpath(f"{name}.m").read_text(encoding="utf-8")
        # In a folder of their own, since Octave looks through the server's at every change.
        (folder := self.folder / "ours").mkdir()
        for name, text in ours.items():
            (folder / f"{name}.m").write_text(text, encoding="utf-8")
        return start_interpreter(self.program, self.scratch, [folder], folder)

    @staticmethod
    def hand_over(assigned: Assigned) -> Exported | None:
        if not assigned.functions:
            return None
        exported = Exported.of(assigned.case)
        for name in assigned.functions:
            exported.require(name)
        return exported

    def run(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        cells = np.empty(len(numbers), object)
        for place, number in enumerate(numbers):
            cells[place] = np.array(number, float)
        request = {"numbers": cells} | (handed.request(self.server) if handed else {})
        if failure := ask(self.server, request, timeout):
            raise ProblemError(self._in_the_users_files(failure))
        contents = read_contents(read_bytes(self.folder / "result.mat", MAX_FILE_SIZE))
        ours, theirs = _parted(contents.named, "mms_")
        ours = {name: values.ravel() for name, values in ours.items()}
        failure = _text(ours.get("failure", []))
        unread = {name: _text(codes) for name, codes in _parted(ours, "why_")[0].items()}
        return Ending(
            arrays=theirs if self.take else {k.replace(_FIELD, "."): v for k, v in theirs.items()},
            unread=unread | {name: f"it {why}" for name, why in contents.unread.items()},
            reached=frozenset((np.flatnonzero(ours["reached"]) + 1).tolist()),
            questions=int(ours["questions"][0]),
            forcing_seconds=float(ours["forcing_seconds"][0]),
            failure=self._in_the_users_files(failure),
            is_late=self._is_late(failure),
            is_unrunnable=bool(np.any(ours.get("is_unrunnable", False))),
        )

    def _is_late(self, failure: str) -> bool:
        lines = re.findall(rf"in {MAIN}\.m at line (\d+)", failure)
        return bool(lines) and int(lines[-1]) > self.source.last_line_to_set(self.taken_names)

    def _in_the_users_files(self, message: str) -> str:
        names = "|".join([MAIN, *(function.name for function in self.source.functions)])
        message = re.sub(rf"\b(?:{names})\.m\b", lambda _: self.source.path.name, message)
        return message.replace(MAIN, self.source.path.stem)


def _parted(named: dict[str, Any], prefix: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that have the prefix, without it; and the others."""
    marked = {k.removeprefix(prefix): v for k, v in named.items() if k.startswith(prefix)}
    return marked, {k: v for k, v in named.items() if not k.startswith(prefix)}


def _text(codes: Any) -> str:
    return bytes(min(int(code), 255) for code in codes).decode(errors="replace")
