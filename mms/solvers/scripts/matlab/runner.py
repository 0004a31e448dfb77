"""Our side of the interpreter that runs a MATLAB script."""

import re
from collections.abc import Collection
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.solvers.matlab.interpreter import Exported, as_text, ask, quoted, start_interpreter
from mms.solvers.matlab.outline import PREFERRED
from mms.solvers.processes.server import Server
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.matlab.display import stand_ins
from mms.solvers.scripts.matlab.guarding import Questions, guarded_calls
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
_FINAL = """\
if exist('{name}', 'var') && isnumeric({name}) && isscalar({name})
  mms_result.mms_final_{number} = {name};
end
"""
_FILES = "mms_given mms_run_script mms_with_arrays mms_place mms_placed mms_unguarded".split()
_FIELD = "__"
"""For the dot in a struct's field, which the name of a saved array cannot hold."""


class MatlabRunner(Runner):
    """It runs the copy in MATLAB or Octave."""

    source: MatlabSource

    def __init__(
        self, source: MatlabSource, replacements: Replacements, take: Take | None, program: str
    ) -> None:
        self.program = program
        super().__init__(source, replacements, take)

    def _started(self) -> Server:
        """The copy's folder is entered only for a run, lest a file in it hide one that we need."""
        mirror, self.questions = self.mirror, Questions(self.guard)
        copied = self.source.copy(self.replacements, mirror.names)
        mirror.leave_out(lambda file: self._would_be_run(file, copied))
        for name, text in copied.items():
            mirror.write(f"{name}.m", text)
        # Its functions are here too, since they stay in reach if it changes folder.
        ours = stand_ins(mirror.names) | {k: text for k, text in copied.items() if k != MAIN}
        ours |= {k: files(__package__).joinpath(f"{k}.m").read_text("utf-8") for k in _FILES}
        ours["mms_taken"] = self._taking()
        ours["mms_enter"] = f"builtin('cd', {quoted(mirror.folder)});\n"
        ours |= {f"mms_guards/{k}": text for k, text in guarded_calls(mirror.names).items()}
        # In a folder of their own, since Octave looks through the server's at every change.
        folder = self.folder / "ours"
        (folder / "mms_guards").mkdir(parents=True)
        for name, text in ours.items():
            (folder / f"{name}.m").write_text(text, encoding="utf-8")
        return start_interpreter(self.program, self.scratch, [folder], folder)

    def _would_be_run(self, file: Path, copied: Collection[str]) -> bool:
        """In place of one of the `copied` files; or it is the script, with its own values."""
        is_code = file.suffix == ".m" or bool(PREFERRED.fullmatch(file.suffix))
        is_in_reach = file.parent in (self.mirror.folder, self.mirror.folder / "private")
        return is_code and is_in_reach and file.stem in (*copied, self.source.path.stem)

    def _taking(self) -> str:
        """The code that runs after the script, among its variables."""
        taken = [_TAKEN.format(name=name, code=code) for name, code in (self.take or {}).items()]
        finals = (_FINAL.format(name=name, number=number) for number, name in self.watched.items())
        return "".join(["mms_result = struct();\n", *(taken or [_EVERY_ARRAY]), *finals])

    @staticmethod
    def hand_over(assigned: Assigned, is_timed: bool) -> Exported | None:
        if not assigned.functions:
            return None
        exported = Exported.of(assigned.case, is_timed=is_timed)
        for name in assigned.functions:
            exported.require(name)
        return exported

    def _ending(self, handed: Any, numbers: list[Any], timeout: float) -> Ending:
        cells = np.empty(len(numbers), object)
        for place, number in enumerate(numbers):
            cells[place] = np.array(number, float)
        request = {"numbers": cells} | (handed.request(self.server) if handed else {})
        self.guard.reset()
        answer = ask(self.server, request, timeout, self.questions.answer)
        ours, theirs, failure = answer.ours, answer.contents, answer.failure
        if "reached" not in ours:  # so the failure was not the script's
            raise ProblemError(self._in_the_users_files(failure))
        unread = {name: as_text(codes) for name, codes in _after("why_", ours).items()}
        return Ending(
            arrays={k if self.take else k.replace(_FIELD, "."): v for k, v in theirs.named.items()},
            unread=unread | {name: f"it {why}" for name, why in theirs.unread.items()},
            reached=frozenset((np.flatnonzero(ours["reached"]) + 1).tolist()),
            final={int(number): value.item() for number, value in _after("final_", ours).items()},
            questions=int(ours["questions"][0]),
            seconds=answer.seconds,
            failure=self._in_the_users_files(failure),
            is_late=self._is_late(failure),
            is_unrunnable=answer.is_unrunnable,
        )

    def _is_late(self, failure: str) -> bool:
        lines = re.findall(rf"in {MAIN}\.m at line (\d+)", failure)
        return bool(lines) and int(lines[-1]) > self.source.last_line_to_set(self.taken_names)

    def _in_the_users_files(self, message: str) -> str:
        names = "|".join([MAIN, *(function.name for function in self.source.functions)])
        message = re.sub(rf"\b(?:{names})\.m\b", lambda _: self.source.path.name, message)
        return message.replace(MAIN, self.source.path.stem)


def _after(prefix: str, named: dict[str, Any]) -> dict[str, Any]:
    """Those that have the prefix, without it."""
    return {k.removeprefix(prefix): v for k, v in named.items() if k.startswith(prefix)}
