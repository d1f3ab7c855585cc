"""What a function has ever returned keeps its public attributes, those of inner objects too."""

import json
from pathlib import Path

import pytest

import hsgen
from tests.compatibility.attributes import CALLS, has, reached

RECORDS = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in Path(__file__).with_name("attributes_of").glob("*.json")
}


def lost(result, ways):
    objects = {way: reached(result, way) for way in ways}
    return [
        f"{way}.{name}"
        for way, names in ways.items()
        for name in names.split()
        if not any(has(value, name) for value in objects[way])
    ]


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_no_attribute_is_lost(call, tmp_path):
    result = CALLS[call](tmp_path / "out")
    found = {commit: lost(result, record[call]) for commit, record in RECORDS.items() if call in record}
    assert found and not any(found.values()), found


def test_a_lost_attribute_is_found(tmp_path):
    ways = {"": "scheme gone", ".scheme.auxiliaries[]": "shift", ".scheme.gone[]": "name"}
    assert lost(CALLS["verify"](tmp_path), ways) == [".gone", ".scheme.gone[].name"]


def test_a_property_whose_code_is_gone_is_lost_and_one_that_refuses_is_not():
    class Result:
        @property
        def stale(self):
            return self.renamed

        @property
        def refusing(self):
            raise hsgen.InputError("only for a split")

    assert lost(Result(), {"": "stale refusing"}) == [".stale"]


def test_every_exported_function_is_called():
    functions = {name for name in hsgen.__all__ if name.islower()}
    assert functions <= {call.split(",")[0] for call in CALLS}
