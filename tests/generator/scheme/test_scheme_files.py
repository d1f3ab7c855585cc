import pytest

from hsgen import derive, verify
from hsgen.errors import InputError
from hsgen.generator.paper.catalogue import scheme_files
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.scheme.proof import prove
from tests.helpers.schemes import catalogued

CLEAN = """format = 1
min_N = 3
positive = ["beta"]
exponent = "-beta*tr(U)*dag(tr(U))/2"

[[auxiliary]]
name = "Q"
kind = "traceless matrix"
weight = "0.5*N*beta"
shift = "U - tr(U)/N"
"""


def _with(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.upper().replace('["BETA"]', '["beta"]').encode(),
        _with("= 3", '= " 3 "').replace("format = 1", '  Format="1"  ').encode(),
        _with('["beta"]', '" beta "').replace('"Q"', '" Q "').encode(),
        _with("U - tr", "U\u00a0\u2212 Tr").encode(),
    ],
    ids=["bom", "utf-16", "utf-16-be", "crlf", "capitals", "quoted", "spaces", "typography"],
)
def test_untidy_files_give_the_same_scheme(tmp_path, data):
    (tmp_path / "scheme.toml").write_bytes(data)
    result = verify(tmp_path / "scheme.toml")
    assert result.verified
    assert result.scheme == loads(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.5*N", "0,5*N", "weight of Q: .*decimal comma.*character 2"),
        ('"0.5*N*beta"', "0,5", "line 9: .*comma"),
        ("format = 1", "format = 5", "reads formats 1 to 4"),
        ("format = 1", 'format = 1\nremainder = "0"', "remainder needs format = 2"),
        ("format = 1", 'format = 2\nremainder = "U"', "remainder must be a scalar"),
        ("format = 1", "format = 2\npieces = 99", "at most 64"),
        ("format = 1", 'format = 2\nloop = "cut"', "no pieces"),
        ("format = 1", 'format = 2\nloop = "reduced"\npieces = 3', "pieces goes with"),
        ("format = 1", 'format = 2\npieces = 3\nfactors = "Q"', "list of factors"),
        ("format = 1", "", "no format"),
        ("shift", "shfit", "auxiliary 1: .*did you mean 'shift'"),
        ('weight = "0.5*N*beta"', "", "auxiliary 1 has no weight"),
        ("0.5*N*beta", "tr(U)", "only numbers"),
        ("N*beta", "N*beat", "did you mean beta"),
        ("traceless matrix", "unitary", "must be one of"),
        ('"Q"', '"N"', "reserved"),
        ('"Q"', '"beta"', "declared 2 times"),
        ('"Q"', '"Q); import os #"', "must be a letter"),
        ('"Q"', "3", "in quotes"),
        ("min_N = 3", "min_N = 1", "at least 2"),
        ("min_N = 3", 'assume = ["beta"]', "not a name under"),
        ("min_N = 3", 'factor_A = "Q"', "factor_B"),
        ("dag(tr(U))/2", "U", "must be a scalar"),
        ("U - tr(U)/N", "(U + Q + dag(Q))^40", "too large"),
    ],
)
def test_faults_are_named_with_their_place(old, new, cause):
    with pytest.raises(InputError, match=f"^mine.toml.*{cause}"):
        loads(_with(old, new), "mine.toml")


def test_definitions_cannot_make_a_proof_endless(monkeypatch):
    monkeypatch.setattr("hsgen.generator.scheme.proof.MAX_STEPS", 200_000)
    tower = "".join(f'd{i + 1} = "(d{i} - 1)^9"\n' for i in range(30))
    text = _with("0.5*N*beta", "d30") + f'[define]\nd0 = "N + beta"\n{tower}'
    with pytest.raises(InputError, match="too large"):
        prove(loads(text))


def test_written_files_are_read_back():
    schemes = [catalogued(name) for name in scheme_files()]
    schemes += [item.scheme for item in derive(["(3)", "(2,1)", "A"], sign="+-+", reduced=True).schemes]
    schemes.append(loads(_with("min_N = 3", 'title = "a \\"b\\" \\\\ \\n \\u007f é"')))
    for scheme in schemes:
        again = loads(dumps(scheme))
        assert dumps(again) == dumps(scheme)
        assert (again.title, again.auxiliaries) == (scheme.title, scheme.auxiliaries)
        assert prove(again).factors == prove(scheme).factors
