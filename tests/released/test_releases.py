"""Programs and files written for a release keep working. The interface only grows.

Version 1 is commit d1d092f, version 2 is 5d0b268, and version 3 is ecfbbe5.
"""

import json
from functools import cache

import numpy as np
import pytest

from tests.released import surface

RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(surface.HERE.glob("version_*/surface.json"))
}
json_keys = cache(surface.json_keys)


def each_of(section):
    """A test for each entry of this section of each release's record."""
    entries = [
        pytest.param(name, then, id=f"{version}-{name}")
        for version, record in RELEASES.items()
        for name, then in record.get(section, {}).items()
    ]
    return pytest.mark.parametrize(("name", "then"), entries)


def test_every_release_is_recorded():
    assert list(RELEASES) == ["version_1", "version_2", "version_3"]


@each_of("names")
def test_a_public_name_takes_the_same_arguments(name, then):
    now = surface.public_names()[name]
    by_position = [argument for argument, positional, _ in then if positional]
    assert [argument for argument, positional, _ in now if positional][: len(by_position)] == (
        by_position
    )
    defaults = {argument: default for argument, _, default in now}
    for argument, _, default in then:
        assert default in (None, defaults.pop(argument))
    assert None not in defaults.values(), "a new argument needs a default"


def test_what_the_functions_give_has_the_same_attributes():
    now = surface.returned_objects()
    for version, record in RELEASES.items():
        for name, then in record["objects"].items():
            assert set(then) - set(now[name]) == set(), f"{name}, since {version}"


@each_of("flags")
def test_flags(name, then):
    assert set(then) <= set(surface.flags()[name])


@each_of("json")
def test_json_keys_and_their_types(name, then):
    assert set(then) <= set(json_keys(surface.COMMANDS[name]))


@each_of("exports")
def test_an_export_has_the_same_functions(name, then):
    assert set(then) <= set(surface.exported_functions(name))


@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for version, record in RELEASES.items() for name in record["files"]],
)
def test_a_stored_file_gives_the_same_numbers(version, name):
    now = surface.file_values(surface.HERE / version / name)
    for case, then in zip(now, RELEASES[version]["files"][name], strict=True):
        assert (case["parameters"], case["scheme"]) == (then["parameters"], then["scheme"])
        assert case["forcing"] == pytest.approx(np.ravel(then["forcing"]), rel=1e-11, abs=1e-13)
        assert case["max"] <= then["max"] * (1 + 1e-6), "a scheme may only become more accurate"
