"""The public attributes of what hsgen's functions return, and of the objects inside those.

`python tests/compatibility/attributes.py FILE` writes the list of whichever hsgen is installed.
"""

import json
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import hsgen

SMALL = {"N": 2, "lattice": "4x4x4x4", "thermalise": 2, "updates": 40, "seed": 1}
MIXED = SMALL | {"beta": {"F": 1.2, "A": 0.8}, "alpha": [0.1]}
HIGGS = SMALL | {
    "beta": 2.0,
    "scalar": {"H": "fundamental"},
    "term": ["link: 0.5*tr(dag(H)*U*H')", "site: -tr(dag(H)*H)^2", "rectangle: -0.1*chi[F]"],
}
ADJOINT = {"scalar": {"Phi": "adjoint"}, "term": ["link: tr(Phi*U*Phi'*dag(U))"]}


def _saved(folder):
    hsgen.run(**SMALL, beta=2.0, save_every=20, out=folder)
    return sorted((folder / "configurations").iterdir())


def _scan(folder):
    return hsgen.scan(**SMALL, vary={"F": [2.0, 2.05]}, processes=1, out=folder)


# Each takes a folder that does not exist yet.
CALLS = {
    "derive": lambda folder: hsgen.derive("(2)", N=3, out=folder),
    "derive, split": lambda folder: hsgen.derive("(3)", N=3, split=1),
    "derive, tuned": lambda folder: hsgen.derive(N=3, beta={"F": 4.0, "A": 1.0}),
    "derive, scalars": lambda folder: hsgen.derive(**ADJOINT, N=3),
    "verify": lambda folder: hsgen.verify("paper:A-plus-1aux"),
    "explore": lambda folder: hsgen.explore("A", N=3),
    "run": lambda folder: hsgen.run(**MIXED),
    "run, scalars": lambda folder: hsgen.run(**HIGGS, spectrum=True),
    "run, flowed": lambda folder: hsgen.run(**SMALL, beta=2.0, flow_time=0.2, scales=True),
    "run, ladder": lambda folder: hsgen.run(**SMALL | {"thermalise": 60}, beta=2.0, temper="defect", rungs=2),
    "chain": lambda folder: hsgen.Chain(N=2, lattice="4x4x4x4", beta=2.0),
    "scan": _scan,
    "reweight": lambda folder: _scan(folder) and hsgen.reweight(folder),
    "measure": lambda folder: hsgen.measure(_saved(folder)[0]),
    "measure, several": lambda folder: hsgen.measure(_saved(folder)),
    "read_configuration": lambda folder: hsgen.read_configuration(_saved(folder)[0]),
    "cache_contents": lambda folder: hsgen.cache_contents(),
    "estimate": lambda folder: hsgen.estimate([0.1 * (k * k % 7) for k in range(100)]),
}


def public_names(value):
    """Those that hsgen defines, without what a tuple or a text has anyway."""
    inherited = {name for kind in type(value).__mro__ if not _is_own(kind) for name in dir(kind)}
    return sorted(name for name in set(dir(value)) - inherited if not name.startswith("_"))


def _is_own(kind):
    return kind.__module__.startswith("hsgen")


def _inner(value):
    """Each object one step further in, with that step: ".name" for an attribute, or "[]" for an entry."""
    for name in public_names(value) if _is_own(type(value)) else ():
        try:
            yield f".{name}", getattr(value, name)
        except (hsgen.HsgenError, ValueError):
            continue
    if isinstance(value, Mapping):
        yield from (("[]", entry) for pair in value.items() for entry in pair)
    elif isinstance(value, tuple | list | set | frozenset):
        yield from (("[]", entry) for entry in value)


def listed(result):
    """The attributes of each class, under the shortest way from the result to one of its objects."""
    found, classes, visited, queue = {}, set(), {}, [("", result)]
    for way, value in queue:
        if id(value) in visited or way.count(".") + way.count("[") > 12:
            continue
        visited[id(value)] = value
        if _is_own(type(value)) and type(value) not in classes:
            classes.add(type(value))
            found[way] = sorted({*found.get(way, ()), *public_names(value)})
        elif _is_own(type(value)) and not isinstance(value, tuple | Mapping) and way not in found:
            continue
        queue += [(way + step, inner) for step, inner in _inner(value)]
    return {way: " ".join(names) for way, names in found.items() if names}


def reached(result, way):
    """All objects at the end of a way like .settings.theory.terms[]."""
    objects = [result]
    for step in way.replace("[]", ".[]").split(".")[1:]:
        if step == "[]":
            objects = [inner for value in objects for each, inner in _inner(value) if each == step]
        else:
            objects = [getattr(value, step) for value in objects if hasattr(value, step)]
    return objects


if __name__ == "__main__":
    record = {}
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            try:
                record[name] = listed(call(Path(scratch) / "out"))
            except (AttributeError, TypeError, hsgen.InputError) as error:
                print(f"{name} is not in this release: {error}", file=sys.stderr)
    Path(sys.argv[1]).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
