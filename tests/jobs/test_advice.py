"""The advice and warnings that a run gives."""

from dataclasses import replace

import hsgen
from hsgen.api.run import metropolis_is_promising
from hsgen.model.sampler import ALGORITHMS
from hsgen.presentation.tables import algorithm_line
from hsgen.settings.run import parse_settings
from hsgen.simulation.plan import Plan, make_plan
from tests.helpers.production import MIXED, MIXED_FLAGS, call


def test_stiff_auxiliaries_get_a_notice(capsys, monkeypatch):
    flags = ["run", *MIXED_FLAGS, "--updates", 1, "--json"]
    assert "notice" not in call(capsys, *flags)[2]
    monkeypatch.setattr("hsgen.api.run.stiffness_share", lambda theory, plan: 0.39)
    status, output, errors = call(capsys, *flags)
    assert status == 0
    assert errors.count("notice: --algorithm overheat-metropolis is probably faster") == 1
    assert "notice" not in output


def test_metropolis_is_advised_only_where_it_competes():
    settings = parse_settings(MIXED)
    theory, mild = settings.theory, make_plan(settings.theory, settings.sampler)
    (loop,) = mild.loops
    stiff = replace(mild, loops=(replace(loop, stiffness=3 * loop.bare_stiffness),))
    assert metropolis_is_promising(theory, stiff)
    assert not metropolis_is_promising(replace(theory, lattice=(4, 4, 4, 1)), stiff)
    assert not metropolis_is_promising(theory, replace(stiff, algorithm="cooling"))
    assert not metropolis_is_promising(theory, Plan("metropolis", 0, False, "subgroup"))


def test_a_stuck_metropolis_chain_gets_a_warning():
    def warned(**beta):
        result = hsgen.run(**MIXED | {"beta": beta, "thermalise": 0}, algorithm="metropolis", updates=2)
        return any("may be stuck" in warning for warning in result.warnings)

    # These couplings cancel at second order, so the untuned proposal knows nothing of the action.
    assert warned(F=1600, A=-600)
    assert not warned(F=1.2, A=0.8)


def test_the_summary_names_only_choices_that_took_effect():
    result = hsgen.run(**MIXED, group="full", overrelax=0, updates=0)
    assert algorithm_line(result) == "overheat; Gaussians: 1 per plaquette"
    line = algorithm_line(replace(result, plan=result.plan | {"overrelax": 1, "redraw": False}))
    assert "1 overrelaxation sweep in the full group; auxiliaries held" in line


def test_the_help_names_every_algorithm(capsys):
    assert ",".join(ALGORITHMS) in "".join(call(capsys, "run", "--help")[1].split())


def test_a_suggested_command_can_be_pasted(capsys, tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b" / "run.json").touch()
    errors = call(capsys, "run", *MIXED_FLAGS, "--out", tmp_path / "a b")[2]
    assert f"`hsgen resume '{tmp_path}/a b'`" in errors


def test_a_directory_in_place_of_a_run_file_points_to_resume(capsys, tmp_path):
    status, _, errors = call(capsys, "run", tmp_path)
    assert status == 2
    assert "hsgen resume" in errors
