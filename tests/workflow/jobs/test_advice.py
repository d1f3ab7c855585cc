"""The advice and warnings that a run gives."""

import hsgen
from hsgen.simulator.planning.choices import ALGORITHMS
from tests.helpers.production import MIXED, MIXED_FLAGS, call


def test_advise_is_accepted_and_not_called():
    advice = []
    assert hsgen.run(**MIXED, updates=1, advise=advice.append).updates == 1
    assert advice == []


def test_a_stuck_metropolis_chain_gets_a_warning():
    def warned(**beta):
        result = hsgen.run(**MIXED | {"beta": beta, "thermalise": 0}, algorithm="metropolis", updates=2)
        return any("may be stuck" in warning for warning in result.warnings)

    # These couplings cancel at second order, so the untuned proposal knows nothing of the action.
    assert warned(F=1600, A=-600)
    assert not warned(F=1.2, A=0.8)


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
