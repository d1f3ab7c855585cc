"""What a function has ever returned keeps its public attributes, those of inner objects too."""

import json
from pathlib import Path

import pytest

from tests.compatibility.attributes import CALLS, reached

RECORDS = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in Path(__file__).with_name("attributes_of").glob("*.json")
}


def lost(result, ways):
    return [
        f"{way}.{name}"
        for way, names in ways.items()
        for name in names.split()
        if not any(name in dir(value) for value in reached(result, way))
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
