"""MATLAB's calls that open, move and remove files, led through the guard."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import cast

from mms.solvers.matlab.interpreter import as_text
from mms.solvers.processes.server import SIGNALS
from mms.solvers.scripts.guard import Guard, Use

_WRITERS = "save dlmwrite xlswrite writematrix writecell writetable imwrite".split()
_USES = {
    **dict.fromkeys("load cd chdir dlmread readmatrix readtable".split(), "read"),
    **dict.fromkeys(_WRITERS, "write"),
    **dict.fromkeys(["unlink", "rmdir"], "remove"),
    **dict.fromkeys(["movefile", "rename"], "move write"),
    "copyfile": "read write",
    **{name: name for name in ("fopen", "mkdir", "delete", "addpath")},
}
"""Of each function's text arguments in turn. `mms_placed.m` knows the rules of the last four."""
_CALL = """\
function varargout = {name}(varargin)
  given = mms_placed(varargin, '{uses}');
  [varargout{{1:nargout}}] = feval(mms_unguarded('{name}'), given{{:}});
end
"""
_IN_THE_CALLER = """\
function varargout = {name}(varargin)
  given = mms_placed(varargin, '{uses}');
  words = strjoin(strrep([{{'{name}'}}, given], '''', ''''''), ''', ''');
  if nargout
    varargout = {{evalin('caller', ['builtin(''' words ''')'])}};
  else
    evalin('caller', ['builtin(''' words ''');']);
  end
end
"""
"""For those that read or set the variables of their caller."""


def guarded_calls(own: Collection[str]) -> dict[str, str]:
    """Files that stand in for those functions, unless they are the script's `own`."""
    return {
        name: (_IN_THE_CALLER if name in ("save", "load") else _CALL).format(name=name, uses=uses)
        for name, uses in _USES.items()
        if name not in own
    }


class Questions:
    """The interpreter asks where a path leads, so that one guard serves both languages."""

    def __init__(self, guard: Guard) -> None:
        self.guard, self.folder, self._number = guard, guard.scratch / SIGNALS, 1

    def answer(self) -> None:
        """If there is one. It is three lines of character codes: use, working folder and path."""
        if not (asked := self.folder / f"asked-{self._number}").exists():
            return
        lines = (self.folder / "question").read_text().splitlines()
        use, home, given = (as_text(map(int, line.split())) for line in lines)
        path = Path(home, os.path.expanduser(given))  # noqa: PTH111 - which never raises
        if not path.suffix and not path.exists() and Path(f"{path}.mat").exists():
            path = Path(f"{path}.mat")  # as `save` and `load` add it
        place = self.guard.placed(str(path), cast(Use, use))
        (self.folder / "reply").write_bytes(b"" if place == str(path) else os.fsencode(place))
        asked.with_name(f"told-{self._number}").touch()
        self._number += 1
