"""--until: how targets are read, and which are refused before any work."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsgen
from hsgen.simulator.observables.symmetry import vanishes
from hsgen.workflow.settings.goal import Target, parse_targets
from hsgen.workflow.settings.rows import row_names
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.runfile import override, parse_run_file
from tests.helpers.production import call

PLANE = {"N": 2, "lattice": "4x4", "beta": 2}
FOUR = {"N": 2, "lattice": "4^4", "beta": 2}
HOPPING = ["link: tr(Phi*U*Phi'*dag(U))", "site: -3*tr(Phi^2) - 0.2*tr(Phi^2)^2"]
ADJOINT = {"N": 3, "lattice": "4x4", "beta": 4, "scalar": "Phi=adjoint", "operators": "cube=site: tr(Phi^3)"}


def targets(until, **options):
    return parse_settings(PLANE | options | {"until": until}).goal.targets


@pytest.mark.parametrize(
    "until",
    [
        "chi[F]=0.5%",
        [" chi[F] = 0.5 % "],
        {"chi[F]": "0.5%"},
        ["chi[fundamental]=.5%", "CHI[ f ]=5e-1%"],
        "chi[(1)]=0.5%",
    ],
)
def test_every_spelling_gives_one_target(until):
    assert targets(until) == (Target("chi[F]", 0.5, True),)


@given(st.floats(1e-300, 1e300), st.booleans(), st.sampled_from(["chi[F]", "mass[0++]", "a b", "C[0,1]"]))
def test_a_target_is_read_as_it_is_written(error, is_share, name):
    target = Target(name, error, is_share)
    assert parse_targets({name: target.written}) == parse_targets(f"{name}={target.written}") == (target,)


@given(st.text("chiF[]=%01.e- ", max_size=14))
def test_any_text_is_a_target_or_refused(text):
    try:
        found = targets(text)
    except hsgen.InputError:
        return
    assert all(x.name == "chi[F]" and x.error > 0 for x in found)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--until plaquette=1e-3", "no row 'plaquette'; its rows are chi[F], action"),
        ("--until sqrt_sigma=1%", "come with --spectrum"),
        ("--until t0=1%", "come with --scales"),
        ("--until charge=1 --cooling 2", "no row 'charge'"),
        ("--until chi[F]=0", "must be above 0"),
        ("--until chi[F]=-1%", "must be above 0"),
        ("--until chi[F]=nan", "must be finite"),
        ("--until chi[F]=0,5%", "comma"),
        ("--until 1e-3", "NAME=ERROR"),
        ("--until chi[F]", "NAME=ERROR"),
        ("--until chi[F]=1 --until chi[fund]=2", "two targets"),
        ("--until polyakov_re=1%", "a symmetry makes the mean of polyakov_re zero"),
        ("--until mass[torelon]=1% --spectrum --lattice 4x4x8 --twist-tensor 1,0,0", "there can be no mass"),
        ("--until chi[F]=1 --algorithm cooling", "cooling samples no distribution"),
        ("--temper nonsense", "temper must be"),
        ("--temper off --rungs 4", "give --temper too"),
    ],
)
def test_bad_input_is_refused_before_any_work(capsys, tmp_path, flags, cause):
    words = f"run --N 2 --lattice 4x8 --beta 2 {flags}".split()
    status, output, errors = call(capsys, *words, "--updates", 1, "--out", tmp_path / "run")
    assert (status, output) == (2, "") and cause in " ".join(errors.split())
    assert not (tmp_path / "run").exists()


def test_a_scan_refuses_a_share_that_vanishes_at_one_of_its_points(tmp_path):
    with pytest.raises(hsgen.InputError, match="symmetry"):
        hsgen.scan(**PLANE | {"beta": "A=1"}, vary="F=1.0,0.0", until="chi[F]=1%", out=tmp_path / "scan")
    assert not (tmp_path / "scan").exists()


@pytest.mark.parametrize(
    ("options", "zero", "others"),
    [
        (PLANE | {"N": 3}, ["polyakov_re", "polyakov_im"], ["chi[F]", "polyakov_abs2[1]"]),
        (PLANE | {"N": 3, "gamma": "F=1"}, ["polyakov_im"], ["polyakov_re"]),
        (PLANE | {"beta": "A=2", "wilson_loop": "1x2"}, ["chi[F]", "wilson[1x2]"], ["chi[A]"]),
        (PLANE | {"beta": "A=2", "lattice": "1x1"}, ["polyakov_re"], ["chi[F]"]),
        (ADJOINT | {"term": HOPPING}, ["cube"], ["term[1]"]),
        (ADJOINT | {"term": [*HOPPING, "site: tr(Phi^3)"]}, [], ["cube"]),
        (FOUR | {"topology": True}, ["charge"], ["energy"]),
        (FOUR | {"topology": True, "theta": 20}, [], ["charge", "clover_charge"]),
    ],
)
def test_the_means_that_are_said_to_vanish_do_and_the_others_do_not(options, zero, others):
    result = hsgen.run(
        **options, updates=150 if "topology" in options else 3000, threads=1, check_start=False
    )
    settings, found = result.settings, result.observables
    assert [x for x in zero + others if vanishes(settings.observables[x], settings.theory)] == zero
    assert all(abs(found[x].mean) <= 4 * found[x].error + 1e-14 for x in zero)
    assert all(abs(found[x].mean) > 5 * found[x].error for x in others)


@pytest.mark.parametrize(
    "options",
    [
        PLANE | {"flow_time": [0.1, 0.2], "correlate": "p=xxxx: chi[F]", "polyakov_powers": 2},
        FOUR | {"scales": True},
        FOUR | {"cooling": 1, "spectrum": True},
        FOUR | {"cooling": 1, "boundary": "open"},
    ],
)
def test_the_rows_that_are_foreseen_are_those_of_the_table(options):
    result = hsgen.run(**options, thermalise=0, updates=2, threads=1)
    settings = result.settings
    assert set(row_names(settings.theory, settings.request, settings.observables)) == {
        row[0] for row in result.table()[1:]
    }


def test_only_what_is_not_given_is_free_and_a_record_leaves_it_out():
    settings = parse_settings(
        PLANE | {"until": "chi[F]=1", "thermalise": 7, "overrelax": "auto", "temper": "off"}
    )
    assert (settings.goal.free, settings.goal.limit) == (("overrelax", "measure_every"), None)
    table = settings.to_table()
    assert not {"updates", "overrelax", "measure_every"} & table.keys() and table["temper"] == "off"
    assert parse_settings(table, "a record") == settings


def test_flags_override_the_targets_of_a_run_file_row_by_row():
    table = parse_run_file('N = 2\n[until]\n"chi[fund]" = 1e-3\naction = "1%"\n', "run.toml")
    assert override(table, {"until": ["chi[F]=1e-4"]})["until"] == {"action": "1%", "chi[F]": 1e-4}
    with pytest.raises(hsgen.InputError, match="seed stands below"):
        parse_run_file('[until]\n"chi[F]" = 1e-3\nseed = 3\n', "run.toml")


def test_an_entry_that_a_function_does_not_return_is_refused(tmp_path):
    observe = {"mine": lambda links: np.ones(2)}
    with pytest.raises(hsgen.InputError, match=r"no row 'mine\[2\]'.*mine\[0\], mine\[1\]"):
        hsgen.run(**PLANE, observe=observe, until="mine[2]=1", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
