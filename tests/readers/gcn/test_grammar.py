"""The saved tables are the grammar's. After a change to it, run: python -m dsge.readers.gcn.grammar"""

import json

import pytest

from dsge.examples import example_path
from dsge.readers.gcn import grammar

SAVED = json.loads(grammar.TABLES.read_bytes())["made from"]


def test_the_tables_were_made_from_this_grammar():
    assert SAVED["grammar"] == grammar.origin()["grammar"]


@pytest.mark.skipif(SAVED["lark"] != grammar.origin()["lark"], reason="another release of lark builds its own tables")
def test_saved_and_built_parsers_agree():
    saved, built = grammar.saved_parser(), grammar.built_parser()
    for name in ("smets_wouters_2003", "two_country_templated", "time_to_build"):
        text = example_path(name).read_text()
        assert saved.parse(text) == built.parse(text)


def test_tables_of_another_lark_are_not_used(monkeypatch):
    monkeypatch.setattr(grammar.lark, "__version__", "0.1.0")
    assert grammar.saved_parser() is None
