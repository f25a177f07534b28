"""A program or a script that was written against release 0.1.0 keeps working."""

import json
from pathlib import Path

import pytest

import rodeprop as rp
from tests.release import interface

RELEASE = json.loads((Path(__file__).parent / "0.1.0" / "interface.json").read_text())
ONLY, EITHER, KEYWORD = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"


def broken(old, new):
    """Name the parameters that make some call of the old signature fail, or mean another thing."""
    names, kept = [], set()
    for place, (name, kind, default) in enumerate(old):
        fits = [
            at
            for at, (new_name, new_kind, new_default) in enumerate(new)
            if (new_kind == kind or (new_kind == EITHER and kind in (ONLY, KEYWORD)))
            and (new_name == name or kind not in (EITHER, KEYWORD))
            and (at == place or kind not in (EITHER, ONLY))
            and default in (None, new_default)
        ]
        kept.update(fits)
        if not fits:
            names.append(name)
    return names + [
        name
        for at, (name, kind, default) in enumerate(new)
        if at not in kept and default is None and not kind.startswith("VAR_")
    ]


@pytest.mark.parametrize(
    ("changed", "names"),
    [
        (lambda x, y=1, *, z=2: 0, []),
        (lambda x=0, y=1, w=3, z=2, **more: 0, []),
        (lambda x, y=1: 0, ["z"]),
        (lambda x, w=1, *, z=2: 0, ["y"]),
        (lambda x, w=3, y=1, *, z=2: 0, ["y"]),
        (lambda x, y=5, *, z=2: 0, ["y"]),
        (lambda x, *, y=1, z=2: 0, ["y"]),
        (lambda x, y=1, *, z=2, w: 0, ["w"]),
        (lambda x, /, y=1, *, z=2: 0, ["x", "x"]),
    ],
)
def test_what_counts_as_a_break(changed, names):
    old = interface.parameters(lambda x, y=1, *, z=2: 0)
    assert broken(old, interface.parameters(changed)) == names


def test_names():
    assert not set(RELEASE["names"]) - set(rp.__all__)
    assert not set(RELEASE["rules"]) - set(rp.rules())
    assert isinstance(rp.__version__, str)


@pytest.mark.parametrize("name", RELEASE["functions"])
def test_parameters(name):
    assert not broken(RELEASE["functions"][name], interface.parameters(getattr(rp, name)))


@pytest.mark.parametrize("name", RELEASE["exceptions"])
def test_what_catches_an_exception(name):
    assert not set(RELEASE["exceptions"][name]) - set(interface.exceptions()[name])


@pytest.fixture(scope="module")
def specimens():
    return interface.specimens()


@pytest.mark.parametrize("name", RELEASE["objects"])
def test_attributes_and_methods(name, specimens):
    old, new = RELEASE["objects"][name], interface.members(specimens[name])
    assert not old.keys() - new.keys()
    for member, parameters in old.items():
        assert (parameters is None) == (new[member] is None), member
        assert not broken(parameters or [], new[member] or []), member
    if name in RELEASE["names"]:
        assert isinstance(specimens[name], getattr(rp, name))


@pytest.mark.parametrize("command", RELEASE["commands"])
def test_flags(command):
    old, new = RELEASE["commands"][command], interface.usage(*command.split())
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert not set(new["required"]) - set(old["required"])
    assert not old["flags"].keys() - new["flags"].keys()
    for flag, was in old["flags"].items():
        now = new["flags"][flag]
        assert now["values"] == was["values"], flag
        if now["choices"]:
            assert was["choices"], f"{flag} took any value"
            assert not set(was["choices"]) - set(now["choices"]), flag


@pytest.mark.parametrize("command", RELEASE["json"])
def test_json_keys(command):
    assert not set(RELEASE["json"][command]) - set(interface.json_keys(command))
