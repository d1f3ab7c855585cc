"""The public attributes of what hsgen's functions return, and of the objects inside those.

`python tests/compatibility/attributes.py FILE` writes the list of whichever hsgen is installed.
"""

import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path
from unittest.mock import patch

import hsgen

SMALL = {"N": 2, "lattice": "4x4x4x4", "thermalise": 2, "updates": 40, "seed": 1}
MIXED = SMALL | {"beta": {"F": 1.2, "A": 0.8}, "alpha": [0.1]}
REDUCED = SMALL | {"lattice": "4x4x1", "beta": 2.0, "gamma": ["A=-0.5"], "twist_tensor": [1, 0, 0]}
RECTANGLES = SMALL | {"beta": 2.0, "term": "rectangle: c*chi[A]", "coupling": {"c": -0.1}}
HIGGS = SMALL | {
    "beta": 2.0,
    "scalar": {"H": "fundamental"},
    "term": ["link: 0.5*tr(dag(H)*U*H')", "site: -tr(dag(H)*H)^2", "rectangle: -0.1*chi[F]"],
}
ADJOINT = {"scalar": {"Phi": "adjoint"}, "term": ["link: tr(Phi*U*Phi'*dag(U))"]}
RANGE = SMALL | {"lattice": "2x2x2", "beta": 2.0, "temper": "F=1.8:2.2", "thermalise": 200, "updates": 200}
EXPLORED = {"N": 2, "lattice": "4x4x4", "beta": {"F": 1.2, "A": 0.8}}
# A property may make a new object of its own class each time, so the walk needs ends.
MAX_STEPS, MAX_OBJECTS_IN_A_PLACE = 12, 20
# Keys of the JSON that a result offers through __getattr__, so that dir() does not have them.
JSON_KEYS = ("masses", "mass_fits", "profile", "sqrt_sigma", "starts_agree", "tempering", "topology")
JSON_KEYS += ("potential", "force", "potential_ratio", "casimir_ratio", "r0", "sigma", "potential_fits")


def _stored(folder):
    hsgen.run(**SMALL, beta=2.0, save_every=20, out=folder)
    return folder


def _saved(folder):
    return sorted((_stored(folder) / "configurations").iterdir())


def _scan(folder, **options):
    return hsgen.scan(**SMALL, **options, vary={"F": [2.0, 2.05]}, processes=1, out=folder)


def _clear_cache(folder):
    with patch.dict(os.environ, HSGEN_CACHE=str(folder)):
        return hsgen.clear_cache()


# Each takes a folder that does not exist yet.
CALLS = {
    "derive": lambda folder: hsgen.derive("(2)", N=3, out=folder),
    "derive, reduced": lambda folder: hsgen.derive("A", sign="-", double_traces=1, reduced=True),
    "derive, term": lambda folder: hsgen.derive(term="rectangle: -0.4*chi[F]", lattice="1x1x1"),
    "derive, split": lambda folder: hsgen.derive("(3)", N=3, split=1),
    "derive, tuned": lambda folder: hsgen.derive(N=3, beta={"F": 4.0, "A": 1.0}),
    "derive, scalars": lambda folder: hsgen.derive(**ADJOINT, N=3),
    "verify": lambda folder: hsgen.verify("paper:A-plus-1aux"),
    "verify, failing": lambda folder: hsgen.verify("paper:misprint-1"),
    "explore": lambda folder: hsgen.explore("A", N=3),
    "explore, measured": lambda folder: hsgen.explore(
        **EXPLORED, measure=True, overrelax=[0], thermalise=5, updates=100, threads=1
    ),
    "run": lambda folder: hsgen.run(**MIXED),
    "run, reduced": lambda folder: hsgen.run(**REDUCED, wilson_loop=["1x2"]),
    "run, terms": lambda folder: hsgen.run(**RECTANGLES),
    "run, scalars": lambda folder: hsgen.run(**HIGGS, spectrum=True),
    "run, flowed": lambda folder: hsgen.run(**SMALL, beta=2.0, flow_time=0.2, scales=True),
    "run, potential": lambda folder: hsgen.run(
        N=2, lattice="16x16", beta=8, potential=True, rep="A", updates=200
    ),
    "run, open": lambda folder: hsgen.run(**SMALL, beta=2.0, flow_time=0.2, boundary="open"),
    "run, ladder": lambda folder: hsgen.run(**SMALL | {"thermalise": 60}, beta=2.0, temper="defect", rungs=2),
    "run, range": lambda folder: hsgen.run(**RANGE),
    "resume": lambda folder: hsgen.resume(_stored(folder), 2),
    "load": lambda folder: hsgen.load(_stored(folder)),
    "load, scan": lambda folder: _scan(folder) and hsgen.load(folder),
    "chain": lambda folder: hsgen.Chain(N=2, lattice="4x4x4x4", beta=2.0),
    "scan": _scan,
    "scan, spectrum": lambda folder: _scan(folder, spectrum=True),
    "resume_scan": lambda folder: _scan(folder) and hsgen.resume_scan(folder, 2, processes=1),
    "reweight": lambda folder: _scan(folder) and hsgen.reweight(folder),
    "reweight, range": lambda folder: hsgen.run(**RANGE, out=folder) and hsgen.reweight(folder),
    "extrapolate": lambda folder: _scan(folder) and hsgen.extrapolate(folder, of="chi[F]", against="1/F"),
    "measure": lambda folder: hsgen.measure(_saved(folder)[0]),
    "measure, several": lambda folder: hsgen.measure(_saved(folder)),
    "measure, spectrum": lambda folder: hsgen.measure(_saved(folder), spectrum=True, scales=True),
    "read_configuration": lambda folder: hsgen.read_configuration(_saved(folder)[0]),
    "flow": lambda folder: hsgen.flow(_saved(folder)[0], 0.1),
    "report": lambda folder: hsgen.report(_stored(folder)),
    "export": lambda folder: hsgen.export(_stored(folder), format="csv"),
    "cache_contents": lambda folder: hsgen.cache_contents(),
    "clear_cache": _clear_cache,
    "estimate": lambda folder: hsgen.estimate([0.1 * (k * k % 7) for k in range(100)]),
}


def has(value, name):
    """A property may refuse this object, but it must find the code that it needs."""
    try:
        getattr(value, name)
    except Exception as error:
        return not isinstance(error, AttributeError | ImportError | NameError)
    return True


def public_names(value):
    """Those that hsgen defines, without what a tuple or a text has anyway."""
    inherited = {name for kind in type(value).__mro__ if not _is_own(kind) for name in dir(kind)}
    names = {*dir(value), *JSON_KEYS} - inherited
    return sorted(name for name in names if not name.startswith("_") and has(value, name))


def _is_own(kind):
    return kind.__module__.startswith("hsgen")


def _one_step(value, step):
    """The objects one step further in: ".name" leads to an attribute, and "[]" to each entry."""
    if step != "[]":
        with suppress(Exception):
            return [getattr(value, step[1:])]
    elif isinstance(value, Mapping):
        return [entry for pair in value.items() for entry in pair]
    elif isinstance(value, tuple | list | set | frozenset) or type(value).__name__ == "LoopAction":
        return list(value)
    return []


def _steps_into(value, names):
    if isinstance(value, Enum):
        return []
    # Whether an exploration has a winner depends on the clock. It is one of the trials anyway.
    steps = [f".{name}" for name in names if name != "winner"]
    # The entries of a named tuple are its attributes.
    return steps if hasattr(value, "_fields") else [*steps, "[]"]


def listed(result):
    """The attributes of each class in each place, under the shortest way from the result to it.

    A place is an attribute of a class, so a class that two others hold is listed twice.
    """
    found, first_ways, counts, visited, queue = {}, {}, Counter(), {}, [("", (), result)]
    for way, place, value in queue:
        if (id(value), place) in visited or way.count(".") + way.count("[") > MAX_STEPS:
            continue
        visited[id(value), place] = value
        kind, steps = type(value), [("[]", (*place, "[]"))]
        if _is_own(kind):
            counts[place, kind] += 1
            if counts[place, kind] > MAX_OBJECTS_IN_A_PLACE:
                continue
            names = public_names(value)
            if first_ways.setdefault((place, kind), way) == way:
                found[way] = sorted({*found.get(way, ()), *names})
            steps = [(step, (kind, step)) for step in _steps_into(value, names)]
        queue += [(way + step, there, each) for step, there in steps for each in _one_step(value, step)]
    return {way: " ".join(names) for way, names in found.items() if names}


def reached(result, way):
    """All objects at the end of a way like .settings.theory.terms[]."""
    objects = [result]
    for name in way.replace("[]", ".[]").split(".")[1:]:
        step = name if name == "[]" else f".{name}"
        objects = [inner for value in objects for inner in _one_step(value, step)]
    return objects


if __name__ == "__main__":
    record = {}
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            try:
                result = call(Path(scratch) / "out")
            except (AttributeError, TypeError, hsgen.InputError) as error:
                print(f"{name} is not in this release: {error}", file=sys.stderr)
            else:
                record[name] = listed(result)
    Path(sys.argv[1]).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
