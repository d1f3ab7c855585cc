"""The schemes of `derive` when it is given couplings, which the planner of a run chooses and tunes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from math import copysign
from typing import Any

from hsgen.api.derived import DerivedScheme
from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.outline import Block, OutlineRow
from hsgen.generator.search.sizes import tune_at_sizes
from hsgen.generator.theory.action import signed_couplings
from hsgen.generator.theory.loops import parse_loop
from hsgen.generator.theory.paths import Shape
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.split import Split
from hsgen.generator.theory.terms import holds_scalars, parse_term, split_term
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import typical_squares
from hsgen.presentation.scheme_names import action_label
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.families import Family, families
from hsgen.simulator.planning.plan import automatic_plan, cheapest
from hsgen.simulator.planning.schemes import candidates
from hsgen.simulator.planning.stored_plan import LoopPlan
from hsgen.workflow.settings.run import parse_settings

# Without a lattice, loops lie on one with this many directions, of at least this extent.
DIMENSION, EXTENT = 4, 8


def theory_of(
    group: GaugeGroup,
    couplings: Mapping[str, Any],
    terms: list[str],
    lattice: Shape | None,
    scalars: Sequence[Scalar] = (),
) -> Theory:
    """A term that names no path is the plaquette's, or with scalars the link's."""
    paths = ["link" if holds_scalars(text, scalars) else "plaquette" for text in terms]
    terms = [
        x if split_term(x)[0] is not None else f"{path}: {x}" for x, path in zip(terms, paths, strict=True)
    ]
    if lattice is None:
        if lines := [key for key in ("alpha", "gamma") if key in couplings]:
            raise InputError(f"--{lines[0]} is a coupling of the Polyakov line, so it needs --lattice")
        # No loop is long enough to wrap round.
        words = [parse_loop(str(split_term(x)[0])).word for x in terms if not holds_scalars(x, scalars)]
        if winding := [word for word in words if sorted(word) != sorted(word.swapcase())]:
            raise InputError(f"the loop {winding[0]} closes only round a torus: give --lattice")
        lattice = (max([EXTENT, *map(len, words)]),) * DIMENSION
    fields = {"scalar": {x.name: x.kind for x in scalars}}
    return parse_settings(
        {"gauge_group": group.name, "lattice": lattice, "term": terms, **couplings, **fields}
    ).theory


def tuned_schemes(theory: Theory, reduced: bool, split: Split) -> list[DerivedScheme]:
    """One for each family of loops."""
    found = {name: replace(x, pieces=max(x.pieces, 1 + reduced)) for name, x in families(theory).items()}
    choices = [candidates(theory, family, split=split) for family in found.values()]
    plan = cheapest(theory, SamplerChoices(), choices)
    return [_derived(theory, found[loop.family], loop, split) for loop in plan.loops]


def schemes_of_run(theory: Theory) -> list[DerivedScheme]:
    pairs = automatic_plan(theory, SamplerChoices()).with_families(families(theory))
    return [_derived(theory, family, loop, Split(loop.split)) for family, loop in pairs]


def at_guessed_sizes(
    schemes: list[DerivedScheme],
    group: GaugeGroup,
    terms: list[str],
    scalars: tuple[Scalar, ...],
    shape: Shape,
) -> list[DerivedScheme]:
    """The schemes of these terms with scalars, tuned for the size that a run first guesses for each field."""
    lowered = tuple(part for text in terms for part in parse_term(text, group, scalars, shape).lowered(shape))
    squares = typical_squares(Theory(group, shape, lowered, scalars=scalars))
    sizes = {x.letter(at_end).name: squares[x.name] for x in scalars for at_end in (False, True)}
    heading = "The values tuned for " + ", ".join(f"|{name}|^2 = {x:.3g}" for name, x in squares.items())
    tuned = []
    for item in schemes:
        values = tune_at_sizes(item.scheme, group.N, {}, sizes).values
        appendices = (Block(heading, _value_rows(values)),) if values else ()
        tuned.append(replace(item, name=f"{item.name}_tuned", values=values, appendices=appendices))
    return tuned


def _value_rows(values: Mapping[str, float]) -> tuple[OutlineRow, ...]:
    return tuple(OutlineRow("value", words=f"{key} = {value!r}") for key, value in values.items())


def _derived(theory: Theory, family: Family, loop: LoopPlan, split: Split) -> DerivedScheme:
    action, N, dimension = family.action, theory.N, theory.dimension
    label = action_label([x for x, beta in action.characters if beta], len(action.double_traces))
    if action.monomials or not label.name:
        label = label.then("term", "a polynomial", " + ")
    label = label.on_group(theory.group.family, N).with_split(*split).in_pieces(family.pieces, "")
    # Other couplings get another name, so that their kernels can share a folder and a program.
    # Programs include those files by name, so the text that is hashed must never change.
    keys = ("characters", "double_traces", "monomials", "constant", *["with_scalars"] * action.is_anchored)
    stated = ", ".join(f"{key}={getattr(action, key)!r}" for key in keys)
    digest = sha256(f"({family.name!r}, LoopAction({stated}), {dimension})".encode()).hexdigest()[:6]
    kind = {"reduced": "plaquette"}.get(family.name, family.name.replace("line:", "line in direction "))
    name, title = label.then(digest, f"for the {kind}")
    stiffness = (
        f"{loop.stiffness:.3g}, the mean of Re tr(dag(f)*U)/N; "
        f"the action alone has {loop.bare_stiffness:.3g}, and closer is faster"
    )
    letters = (
        OutlineRow("letter", words=f"X{k} = {x.spelt(theory.group)}") for k, x in enumerate(family.inputs)
    )
    rows = (*letters, *_value_rows(loop.values), OutlineRow("stiffness", words=stiffness))
    appendix = Block(f"The couplings, and the values tuned for {dimension} dimensions", rows)
    scheme = replace(loads(loop.scheme_text), title=title)
    signs = tuple(int(copysign(1, value)) for value in signed_couplings(action).values()) or (1,)
    return DerivedScheme(scheme, signs, name, values=loop.values, appendices=(appendix,))
