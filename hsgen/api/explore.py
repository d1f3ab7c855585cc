"""Compares the schemes of an action: by their counts, by predicted cost and by short chains."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.exploration.candidates import Candidate, symbolic_candidates, tuned_candidates_of
from hsgen.exploration.trials import Trial, run_trials
from hsgen.io.files import atomic_write
from hsgen.io.saving import write_new
from hsgen.model.representation import Representation
from hsgen.model.sampler import MAX_OVERRELAX
from hsgen.scheme.file import dumps
from hsgen.settings import values
from hsgen.settings.run import Settings, parse_settings
from hsgen.settings.terms import parse_terms
from hsgen.text import parse_int

LATTICE, REDUCED_LATTICE = "4x4x4x4", "4x4x4x1"
OVERRELAX = (0, 1)
FEWEST_UPDATES = 20


@dataclass(frozen=True)
class Exploration:
    """`trials` has the fastest chain first, and `files` lists what was written."""

    candidates: tuple[Candidate, ...]
    trials: tuple[Trial, ...] = ()
    observable: str | None = None
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    @property
    def winner(self) -> Trial | None:
        return self.trials[0] if self.trials else None

    def to_json(self) -> dict[str, Any]:
        files = {path.name: str(path) for path in self.files}
        return {
            "candidates": [
                x.to_json() | {"scheme_file": files.get(f"{x.name}.toml")} for x in self.candidates
            ],
            "observable": self.observable,
            "measurements": [trial.to_json() for trial in self.trials],
            "winner": self.winner and self.winner.to_json(),
            "run_flags": self.winner and shlex.join(self.winner.flags),
            "notes": list(self.notes),
            "files": list(files.values()),
        }


def explore(
    rep: str | Iterable[str] = (),
    *,
    N: int | str | None = None,
    double_traces: int | str = 0,
    reduced: bool = False,
    measure: bool = False,
    overrelax: str | Sequence[int] | None = None,
    observable: str | None = None,
    out: str | Path | None = None,
    image: str = "svg",
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
    lattice: str | Sequence[int] | None = None,
    beta: object = None,
    alpha: object = None,
    gamma: object = None,
    twist: int | str | None = None,
    twist_tensor: str | Sequence[int] | None = None,
    start: str | Path | None = None,
    updates: int | str | None = None,
    thermalise: int | str | None = None,
    seed: int | str | None = None,
    threads: int | str | None = None,
) -> Exploration:
    """The schemes that no other beats on every count, beside the paper's.

    Without couplings, `rep`, `double_traces` and `reduced` name the action, and both signs are listed.
    With them the schemes are tuned, and `measure` times chains with each of the `overrelax` counts; the
    arguments from `lattice` on are those of `run`. `out` receives each scheme's file and graph, and the
    comparison of costs, as "svg" or "png".
    """
    representations, K, group = parse_terms(rep, double_traces, N)
    image = values.parse_choice(image, "the image format", ("svg", "png"))
    theory = {"lattice": lattice, "twist": twist, "twist_tensor": twist_tensor}
    chains = {"start": start, "updates": updates, "thermalise": thermalise, "seed": seed, "threads": threads}
    if not measure:
        _refuse_unused(chains | {"overrelax": overrelax, "observable": observable}, "--measure")
    notes: list[str] = []
    couplings = {"beta": beta, "alpha": alpha, "gamma": gamma}
    if any(map(values.as_list, couplings.values())):
        theory["lattice"] = (REDUCED_LATTICE if reduced else LATTICE) if lattice is None else lattice
        settings = _settings(N, theory | couplings | chains, representations, K, reduced)
        counts = _counts(overrelax)
        candidates = tuple(tuned_candidates_of(settings.theory, notes))
    else:
        _refuse_unused(theory | {"measure": measure or None}, "--N and couplings, like --beta F=5.7")
        if not representations and not K:
            raise InputError(
                'there is nothing to explore: give --rep, such as --rep "(3)", or --N and --beta'
            )
        candidates = tuple(symbolic_candidates(representations, K, reduced, group, notes))
    result = Exploration(candidates)
    folder = None if out is None else Path(out)
    if folder is not None:
        result = replace(result, files=_write_schemes(candidates, folder, image, force))
    if measure:
        observable = observable or ("polyakov_abs2[1]" if settings.theory.deformations else "chi[F]")
        trials = run_trials(settings, candidates, counts, observable, folder or Path(), progress)
        result = replace(result, trials=tuple(trials), observable=observable)
        notes += _caveats(trials, candidates, folder)
    if folder is not None:
        from hsgen.presentation.explore_figures import cost_image

        _write_image(result.files[-1], cost_image(candidates, result.trials, image))
    return replace(result, notes=tuple(dict.fromkeys(notes)))


def _refuse_unused(options: dict[str, Any], needed: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}")


def _settings(
    N: object, options: dict[str, Any], representations: Sequence[Representation], K: int, reduced: bool
) -> Settings:
    if N is None:
        raise InputError("couplings need a group: give --N")
    settings = parse_settings({"N": N} | {key: value for key, value in options.items() if value is not None})
    theory = settings.theory
    coupled = {rep for rep, _ in theory.beta} | {rep for line in theory.deformations for rep, _ in line.gamma}
    for representation in representations:
        if representation not in coupled:
            raise InputError(f'{representation} has no coupling: add --beta "{representation}=VALUE"')
    if K and all(len(line.alpha) != K for line in theory.deformations):
        raise InputError(f"--double-traces {K} needs {K} values in --alpha")
    if reduced and min(theory.lattice) > 1:
        raise InputError("--reduced needs a lattice with an extent of 1")
    if settings.updates < FEWEST_UPDATES:
        raise InputError(f"τ_int cannot be estimated from under {FEWEST_UPDATES} updates")
    return settings


def _counts(overrelax: object) -> list[int]:
    entries = values.split_list(OVERRELAX if overrelax is None else overrelax)
    if not entries:
        raise InputError("overrelax is a list of counts, like 0,1,3")
    return sorted({parse_int(entry, "overrelax", 0, MAX_OVERRELAX) for entry in entries})


def _caveats(trials: Sequence[Trial], candidates: Sequence[Candidate], folder: Path | None) -> list[str]:
    notes, winner = [], trials[0]
    if short := sum(not trial.is_trusted for trial in trials):
        notes.append(f"{short} chains are too short or still drift, and rank last; raise --updates")
    if folder is None and any(winner.scheme == x.name for x in candidates):
        notes.append(f"the winner needs the file {winner.scheme}.toml: repeat this command with --out .")
    return notes


def _write_schemes(
    candidates: Sequence[Candidate], folder: Path, image: str, force: bool
) -> tuple[Path, ...]:
    """Returns the paths. The last is the cost figure's, which is drawn once the chains have run."""
    from hsgen.presentation.explore_figures import graph_image

    texts = {folder / f"{x.name}.toml": dumps(x.scheme) for x in candidates}
    images = [*(folder / f"{x.name}.{image}" for x in candidates), folder / f"costs.{image}"]
    for path in images:
        if not force and path.exists():
            raise InputError(f"{path} exists; write elsewhere, or replace it with --force")
    write_new(texts, force)
    for path, candidate in zip(images, candidates, strict=False):
        _write_image(path, graph_image(candidate.scheme, f"{candidate.name}: {candidate.auxiliaries}", image))
    return (*texts, *images)


def _write_image(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)
