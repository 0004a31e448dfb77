"""mms audit"""

import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from mms.auditing.audit import Auditor
from mms.auditing.report import Audit, Probe
from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import all_problems
from mms.cli.progress import Progress
from mms.cli.streams import own_stdout
from mms.cli.verify import attempts_of, request_of
from mms.errors import ProblemError
from mms.output import html
from mms.output.audits import audit_fragment, show
from mms.output.files import write_whole
from mms.output.reports import check_report_name
from mms.output.terminal import Terminal
from mms.output.text import as_json
from mms.verification.request import Request


def run(arguments: Namespace) -> str:
    _check_names(arguments)
    with own_stdout() as stdout:
        with closing(request_of(arguments)) as request:
            check_destinations(arguments.report, problem_paths(arguments), request.solver)
            audit = _audit(arguments, request)
        saved: list[Path] = []
        writers: dict[Path, Callable[[Path], None]]
        writers = dict.fromkeys(arguments.report, partial(_write_report, audit))
        if arguments.save:
            writers[arguments.save] = lambda folder: saved.extend(_save(audit, folder))
        is_written = write_each(writers)
        if arguments.json:
            stdout.write(as_json(audit))
        else:
            _show(Terminal(stdout), audit, saved)
    if audit.interrupted:
        return "interrupted"
    return audit.verdict if is_written else "bad input"


def _check_names(arguments: Namespace) -> None:
    for path in arguments.report:
        if path.suffix.lower() not in (".html", ".json"):
            raise ProblemError(f"{path}: an audit's report must end in .html or .json")
        check_report_name(path)
    if arguments.save and arguments.save.exists() and not arguments.save.is_dir():
        raise ProblemError(f"--save: {arguments.save} is not a folder")


def _write_report(audit: Audit, path: Path) -> None:
    is_json = path.suffix.lower() == ".json"
    write_whole(
        path, as_json(audit) if is_json else html.page("Audit", audit_fragment(audit, True))
    )


def _show(terminal: Terminal, audit: Audit, saved: list[Path]) -> None:
    show(terminal, audit)
    if saved:
        terminal.line(f"Wrote {len(saved)} failing probe(s), such as {saved[0]}, for `mms verify`.")


def _audit(arguments: Namespace, request: Request) -> Audit:
    problem, *others = all_problems(arguments)
    if others:
        raise ProblemError("an audit takes one problem, not a folder of them")
    progress = Progress(0)
    attempts = attempts_of(arguments, arguments.jobs or 1, progress)
    auditor = Auditor(problem, request, arguments.skip, arguments.budget, attempts)
    progress.total = len(auditor.designs)
    auditor.trials.on_trial = partial(_count, progress)
    try:
        return replace(auditor.run(), command=arguments.line)
    finally:
        progress.clear()


def _count(progress: Progress, probe: Probe) -> None:
    progress.finish_one(f"{probe.verdict}: {probe.name}")
    progress.total = max(progress.total, progress.done + 1)  # retries and follow-ups add to it


def _save(audit: Audit, folder: Path) -> list[Path]:
    """A file that holds something else is left as it is."""
    paths = []
    for probe in (probe for probe in audit.probes if probe.verdict == "fail"):
        folder.mkdir(parents=True, exist_ok=True)
        stem = re.sub(r"[^A-Za-z0-9]+", "_", probe.name).strip("_")[:60] or "probe"
        names = (folder / (f"{stem}_{k}.toml" if k > 1 else f"{stem}.toml") for k in count(1))
        path = next(p for p in names if not p.exists() or p.read_bytes() == probe.problem.encode())
        write_whole(path, probe.problem.encode())
        paths.append(path)
    return paths
