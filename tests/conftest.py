import os

# Before NumPy loads: the suite's workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Before SymPy loads: long sums overflow its cache of 1000 results, and then take twice as long.
os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
# Containers often set it, and then each process that a test starts compiles all of `mms` again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import json
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import Phase, settings

from mms.cli import main

pytest_plugins = ["pytester"]

PHASES = (Phase.explicit, Phase.generate)  # shrinking would take minutes
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, phases=PHASES)
settings.load_profile("seeded")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"JSON holds {name}"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `mms` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write(text, name="problem.toml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


@pytest.fixture
def need():
    def need(*tools):
        for tool in tools:
            if shutil.which(tool) is None:
                stop = pytest.fail if os.environ.get("MMS_REQUIRE_TOOLS") else pytest.skip
                stop(f"{tool} is not installed")

    return need
