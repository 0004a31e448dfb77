"""A page of the manual, followed as a reader would follow it.

Run as a script, this follows the tutorial in the working folder, with the mms that is on the PATH.
It imports nothing of the project, so that it can try an installed copy.
"""

import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(markdown):
    """[(the prose before it, language, code)]"""
    return re.findall(r"(.*?)^```(\w+)\n(.*?)^```$", markdown, re.DOTALL | re.MULTILINE)


def code(page, language):
    return [body for _, kind, body in blocks(text(page)) if kind == language]


def assert_shown(excerpt, output):
    for line in excerpt.splitlines():
        if not line.strip().startswith(("$", "...")):
            assert " ".join(line.split()) in " ".join(output.split()), output


def run(commands, folder):
    return subprocess.run(["bash", "-ec", commands], cwd=folder, capture_output=True, text=True)


def save(prose, body, folder):
    """If the reader is told to save it."""
    if names := re.findall(r"[Ss]ave [^`:]*?as\s`(\S+)`", prose):
        (folder / names[-1]).write_text(body, encoding="utf-8")


def commands_of(transcript):
    return [line[2:] for line in transcript.splitlines() if line.startswith("$ ")]


def follow_transcripts(markdown, folder):
    """Run each block that begins with a prompt, and check what it shows. Gives the commands."""
    commands = []
    for prose, _, body in blocks(markdown):
        save(prose, body, folder)
        if body.startswith("$ "):
            done = run("\n".join(commands_of(body)), folder)
            assert done.returncode != 2, done.stderr
            assert_shown(body, done.stdout + done.stderr)
            commands.append(commands_of(body))
    return commands


def follow_the_tutorial(folder):
    statuses, output = [], ""
    for prose, language, body in blocks(text("docs/tutorial.md")):
        if language == "sh":
            done = run(body, folder)
            statuses.append(done.returncode)
            output = done.stdout
        elif language == "text":
            assert_shown(body, output)
        else:
            save(prose, body, folder)
    assert statuses == [0, 0, 1, 0, 0, 0, 1], statuses
    assert (folder / "heat.toml").read_text() == text("docs/examples/heat.toml")
    assert r"\toprule" in (folder / "table.tex").read_text()
    assert (folder / "errors.pdf").read_bytes().startswith(b"%PDF")


if __name__ == "__main__":
    follow_the_tutorial(Path.cwd())
    print("The tutorial runs as it is printed.")
