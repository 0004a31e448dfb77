"""Programs and files written for version 1 (d1d092f) keep working. The interface only grows."""

import json

import pytest

from tests.released import surface

RELEASED = json.loads((surface.HERE / "version_1.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_the_same_arguments(name):
    then, now = RELEASED["names"][name], surface.public_names()[name]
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
    assert {k: set(v) - set(now[k]) for k, v in RELEASED["objects"].items()} == {
        k: set() for k in RELEASED["objects"]
    }


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    assert set(RELEASED["flags"][command]) <= set(surface.flags()[command])


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys_and_their_types(command):
    assert set(RELEASED["json"][command]) <= set(surface.json_keys(surface.COMMANDS[command]))


@pytest.mark.parametrize("name", RELEASED["files"])
def test_a_stored_file_gives_the_same_numbers(name):
    now = surface.file_values(surface.HERE / "problems" / name)
    for case, then in zip(now, RELEASED["files"][name], strict=True):
        assert (case["parameters"], case["scheme"]) == (then["parameters"], then["scheme"])
        assert case["forcing"] == pytest.approx(then["forcing"], rel=1e-11, abs=1e-13)
        assert case["max"] <= then["max"] * (1 + 1e-6), "a scheme may only become more accurate"
