"""Compares the schemes of an action: by their counts, by predicted cost and by short chains."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.names import parse_family
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.loop_action import MAX_DEGREE
from hsgen.generator.theory.terms import MAX_TERMS, split_term
from hsgen.presentation.explore_tables import candidates_table, trials_table
from hsgen.presentation.explore_verdict import caveats
from hsgen.presentation.progress import shown
from hsgen.simulator.planning.choices import MAX_OVERRELAX
from hsgen.support.text import Message, parse_int
from hsgen.workflow.exploration import defaults
from hsgen.workflow.exploration.candidates import (
    Candidate,
    symbolic_candidates,
    term_candidates,
    tuned_candidates_of,
)
from hsgen.workflow.exploration.observable import default_observable, with_observable
from hsgen.workflow.exploration.trials import Trial, run_trials
from hsgen.workflow.exploration.verdict import verdict_of
from hsgen.workflow.jobs.observing import observed_names, split_functions
from hsgen.workflow.results.wording import Table, Tabulated
from hsgen.workflow.settings import values
from hsgen.workflow.settings.declaration import match_options, with_keywords
from hsgen.workflow.settings.doubts import request_doubts
from hsgen.workflow.settings.group import in_diagrams
from hsgen.workflow.settings.options import OPTIONS, RunOptions
from hsgen.workflow.settings.run import Settings, parse_settings
from hsgen.workflow.settings.terms import parse_terms

FEWEST_UPDATES = 20


@dataclass(frozen=True, repr=False)
class Exploration(Tabulated):
    """`trials` has the least measured cost first, and `files` lists what was written.

    `implied` has the options of `run` that were added in order to measure the observable.
    """

    candidates: tuple[Candidate, ...]
    trials: tuple[Trial, ...] = ()
    observable: str | None = None
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    implied: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def winner(self) -> Trial | None:
        """None unless the errors single one out; `notes` then say why."""
        return verdict_of(self.trials).winner

    @property
    def tied(self) -> tuple[Trial, ...]:
        """Those that beat all the others, but not one another."""
        return verdict_of(self.trials).tied

    @property
    def warnings(self) -> list[str]:  # type: ignore[override]
        return list(map(Message, self.notes))

    def headlines(self) -> list[str]:
        fastest = [f"fastest: {shlex.join(self.winner.flags)}"] if self.winner else []
        return [f"{len(self.candidates)} schemes, {len(self.trials)} timed chains", *fastest]

    def table(self) -> Table:
        if self.trials:
            return trials_table(self.trials, str(self.observable))
        return candidates_table(self.candidates)

    def _gist(self) -> str:
        return ", ".join(x.name for x in self.candidates)

    def to_json(self) -> dict[str, Any]:
        files = {path.name: str(path) for path in self.files}
        candidates = [x.to_json() | {"scheme_file": files.get(f"{x.name}.toml")} for x in self.candidates]
        return {
            "candidates": candidates,
            "observable": self.observable,
            "measurements": [trial.to_json() for trial in self.trials],
            "winner": self.winner and self.winner.to_json(),
            "run_flags": self.winner and shlex.join(self.winner.flags),
            "tied": [trial.to_json() for trial in self.tied],
            "notes": list(self.notes),
            "files": list(files.values()),
        }


@with_keywords(RunOptions, only=defaults.SHARED)
def explore(
    rep: str | Iterable[str] = (),
    *,
    term: str | Sequence[str] | None = None,
    gauge_group: str | None = None,
    N: int | str | None = None,
    double_traces: int | str = 0,
    reduced: bool = False,
    split: int | str | None = None,
    measure: bool = False,
    overrelax: str | Sequence[int] | None = None,
    observable: str | None = None,
    out: str | Path | None = None,
    image: str = defaults.IMAGE,
    force: bool = False,
    progress: Callable[[int, int], None] | bool | None = None,
    lattice: str | Sequence[int] | None = None,
    **options: Any,
) -> Exploration:
    """The schemes that no other beats on every count, beside the paper's.

    Without couplings, `rep`, `double_traces` and `reduced` name the action, and both signs are listed; or
    `term` is a polynomial. `split` adds the splits up to that degree. With N and couplings, or terms that
    name their loops, schemes and splits are tuned, and `measure` times chains with each of the `overrelax`
    counts; `lattice` and the options below are those of `run`, any of whose observables can be the
    `observable`. `out` receives each scheme's file and graph, and the comparison of costs, as "svg" or "png".
    """
    family, group = parse_family(gauge_group, N)
    rep, term, options, observable = in_diagrams(
        (values.as_list(rep), term, options, observable), family, group
    )
    representations, K = parse_terms(rep, double_traces, family, group)
    image = values.parse_choice(image, "the image format", defaults.IMAGES)
    degree = None if split is None else parse_int(split, "the degree of a split", 1, MAX_DEGREE)
    terms = [str(text) for text in values.as_list(term)]
    if len(terms) > MAX_TERMS:
        raise InputError(f"there are {len(terms)} terms; the limit is {MAX_TERMS}")
    options["scalar"] = options.get("scalar") or None
    observables = match_options(options, (OPTIONS[name] for name in defaults.SHARED), "the options")
    theory, couplings, chains = (
        {name: observables.pop(name, None) for name in names}
        for names in (defaults.OF_THEORY, defaults.COUPLINGS, defaults.OF_CHAINS)
    )
    if not measure:
        _refuse_unused(chains | observables | {"overrelax": overrelax, "observable": observable}, "--measure")
    notes: list[str] = []
    # A polynomial without a loop, or without a group, is no theory yet.
    has_terms = bool(terms) and group is not None and all(split_term(text)[0] is not None for text in terms)
    if has_terms or any(map(values.as_list, couplings.values())):
        _refuse_unused({"split": split}, "an action without couplings; with them, splits are always ranked")
        if lattice is None:
            lattice = defaults.REDUCED_LATTICE if reduced else defaults.LATTICE
        observables, functions = split_functions(observables)
        options = theory | couplings | chains | observables | {"term": terms, "lattice": lattice}
        settings = _settings(family, group, options, representations, K, reduced)
        counts = _counts(overrelax)
        if measure:
            observable = observable or default_observable(settings)
            settings = replace(settings, observed=observed_names(functions))
            settings, implied = with_observable(settings, observable, observables, functions)
            notes += request_doubts(settings.request, settings.theory)
        candidates = tuple(tuned_candidates_of(settings.theory, notes, settings.sampler.precision))
    else:
        shape = values.parse_lattice(lattice) if terms and lattice is not None else None
        unused = {"lattice": None if shape else lattice} | theory | {"measure": measure or None}
        _refuse_unused(unused, "--N and couplings, like --beta F=5.7")
        if terms and (representations or K):
            raise InputError("a term states its whole polynomial, so leave out --rep and --double-traces")
        if not (representations or K or terms):
            raise InputError(
                'there is nothing to explore: give --rep, such as --rep "(3)", --term, or --N and --beta'
            )
        candidates = tuple(
            term_candidates(terms, reduced, shape, group, degree, family)
            if terms
            else symbolic_candidates(representations, K, reduced, group, notes, degree, family)
        )
    result = Exploration(candidates)
    folder = None if out is None else Path(out)
    if folder is not None:
        from hsgen.presentation.explore_figures import write_costs, write_schemes

        result = replace(result, files=write_schemes(candidates, folder, image, force))
    if measure and observable:
        with shown(progress, "chains") as show:
            trials = run_trials(settings, candidates, counts, observable, folder or Path(), show, functions)
        result = replace(result, trials=tuple(trials), observable=observable, implied=implied)
        notes += caveats(trials, candidates, folder)
    if folder is not None:
        write_costs(candidates, result.trials, result.files[-1])
    return replace(result, notes=tuple(dict.fromkeys(notes)))


def _refuse_unused(options: dict[str, Any], needed: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}")


def _settings(
    family: GroupFamily,
    N: int | None,
    options: dict[str, Any],
    representations: Sequence[Representation],
    K: int,
    reduced: bool,
) -> Settings:
    if N is None:
        raise InputError("couplings need a group: give --N")
    given = {key: value for key, value in options.items() if value is not None}
    # As a list, `observe` would be read as a record's names of functions.
    settings = parse_settings(
        {"gauge_group": family.name, "N": N, "operators": given.pop("observe", None)} | given
    )
    theory = settings.theory
    coupled = {rep for action in theory.loops.values() for rep, _ in action.characters}
    for representation in representations:
        if representation not in coupled:
            raise InputError(f'{representation} has no coupling: add --beta "{representation}=VALUE"')
    if K and all(len(action.double_traces) != K for action in theory.loops.values()):
        raise InputError(f"--double-traces {K} needs {K} values in --alpha")
    if reduced and min(theory.lattice) > 1:
        raise InputError("--reduced needs a lattice with an extent of 1")
    if settings.updates < FEWEST_UPDATES:
        raise InputError(f"τ_int cannot be estimated from under {FEWEST_UPDATES} updates")
    return settings


def _counts(overrelax: object) -> list[int]:
    entries = values.split_list(defaults.OVERRELAX if overrelax is None else overrelax)
    if not entries:
        raise InputError("overrelax is a list of counts, like 0,1,3")
    return sorted({parse_int(entry, "overrelax", 0, MAX_OVERRELAX) for entry in entries})
