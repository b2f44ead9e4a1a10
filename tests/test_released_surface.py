"""Programs written against a release keep working. `rtbci_cli` checks every JSON that it sees."""

import json
import tomllib
from importlib.metadata import version

import pytest

from tests.paths import FIXTURES, ROOT
from tests.surface import command_surface, missing_fields, python_surface

RELEASES = sorted(FIXTURES.glob("surface-*.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def breaks(then, now):
    """How a call that was right for the parameters `then` could fail with those `now`."""
    positions = {name: place for place, (name, _, _) in enumerate(now)}
    found = []
    for place, (name, kind, default) in enumerate(then):
        if name not in positions:
            found.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and now[place][:2] != [name, kind]:
            found.append(f"{name} has moved")
        elif default not in ("required", now[positions[name]][2]):
            found.append(f"{name} has another default")
    known = {name for name, _, _ in then}
    return found + [f"{n} is required" for n, _, d in now if d == "required" and n not in known]


@each_release
def test_released_names_take_the_same_arguments(release):
    then, now = json.loads(release.read_text())["python"], python_surface()
    assert sorted(then.keys() - now.keys()) == []
    assert {name: found for name in then if (found := breaks(then[name], now[name]))} == {}


@each_release
def test_released_commands_take_the_same_options(release):
    now = command_surface()
    for command, flags in json.loads(release.read_text())["commands"].items():
        for flag, default in flags.items():
            assert default in ("required", now[command][flag]), (command, flag)
        assert all(flags.get(f) == "required" for f, d in now[command].items() if d == "required")


def test_the_checks_notice_a_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [a]) == ["b is gone"]
    assert breaks([a], [b, a]) == ["a has moved"]
    assert breaks([b], [[*b[:2], "2"], a]) == ["b has another default", "a is required"]
    replayed = {"decoder": "erp", "text": "", "scores": [], "selections": [{"symbol": None}]}
    assert missing_fields("replay", replayed) == ["selections.confidence", "selections.flashes"]


def test_the_program_tells_its_version(rtbci_cli):
    assert rtbci_cli("--version").stdout.split() == ["rtbci", version("rtbci")]


def test_the_citation_file_has_this_version():
    stated = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"version: {stated}" in (ROOT / "CITATION.cff").read_text().splitlines()
