"""A call that a released interface allowed is still allowed, and means the same."""

import json
from pathlib import Path

import interface
import pytest

RELEASES = sorted((Path(__file__).parent / "data" / "interfaces").glob("*.json"))


def faults(old, new):
    """How the parameters `new` break a call that suited `old`. A default of None stands for the model's own."""
    old, new = ([(*text.partition("=")[0].split(), text.partition("=")[2]) for text in each] for each in (old, new))
    now = {name: (place, kind, default) for place, (kind, name, default) in enumerate(new)}
    for place, (kind, name, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind.startswith("POSITIONAL") and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default and now[name][2] not in (default, "None"):
            yield f"{name} has another default"
    known = {name for _, name, _ in old}
    for kind, name, default in new:
        if name not in known and not default and not kind.startswith("VAR"):
            yield f"{name} is newly required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_signature_and_flag_remains(release):
    released, names, flags = json.loads(release.read_text(encoding="utf-8")), interface.names(), interface.flags()
    assert released["names"].keys() - names.keys() == set()
    for name, parameters in released["names"].items():
        assert (parameters is None) == (names[name] is None), name
        assert list(faults(parameters or [], names[name] or [])) == [], name
    for command, given in released["flags"].items():
        assert set(given) - set(flags[command]) == set(), command


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["POSITIONAL_OR_KEYWORD a"], "b is gone"),
        (["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=1"], "b has moved"),
        (["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=2"], "b has another default"),
        (["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1", "KEYWORD_ONLY c"], "c is newly required"),
    ],
)
def test_each_kind_of_break_is_seen(new, fault):
    assert list(faults(["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1"], new)) == [fault]
