"""The cases of the calibration table. Each kind of estimate that hsgen prints has at least one row."""

import numpy as np

import hsgen
from hsgen import Estimate
from tests.calibration import exact
from tests.calibration.pulls import Case
from tests.helpers.landau import CRITICAL, landau_scan

CASES = []
SU2 = {"N": 2, "threads": 1, "progress": False}


def case(title, kinds, **more):
    def add(trial):
        CASES.append(Case(title, trial, kinds, **more))
        return trial

    return add


def on_curve(curves, quantity, coupling):
    mean, error = (
        np.interp(coupling, curves.coupling, getattr(curves, quantity + x)) for x in ("", "_error")
    )
    return Estimate(mean, error, 0.5, 0.0, 0)


MIXED = {"F": 2.0, "A": 1.0}


def plane_values():
    mean, _ = exact.plaquette_moments(MIXED)
    return {"`chi[F]`": mean, "`wilson[2x2]`": mean**4, "a Creutz ratio": -np.log(mean)}


@case(
    "8×8, β_F = 2, β_A = 1",
    {"`chi[F]`": "mean", "`wilson[2x2]`": "mean", "a Creutz ratio": "derived"},
    exact=plane_values,
    seeds=100,
    quick=True,
)
def plane(seed, longer, out):
    x = hsgen.run(**SU2, lattice="8x8", beta=MIXED, wilson_loop=["1x2", "2x2"], seed=seed).observables
    creutz = -np.log(x["wilson[2x2]"] * x["chi[F]"] / x["wilson[1x2]"] ** 2)
    return {"`chi[F]`": x["chi[F]"], "`wilson[2x2]`": x["wilson[2x2]"], "a Creutz ratio": creutz}


# The coupling of (3) moves the peak away from β_F = 0.
PEAKED = {"A": 2.0, "(3)": 1.0}


def scan_values():
    peak = exact.variance_peak(PEAKED, -1.5, 1.5)
    mean, variance = exact.plaquette_moments(PEAKED | {"F": 0.25})
    return {
        "`susc(chi[F])` of two replicas": exact.plaquette_moments(PEAKED | {"F": 0.0})[1],
        "`chi[F]` between two points": mean,
        "its susceptibility there": variance,
        "the coupling of the peak": peak,
        "its height": exact.plaquette_moments(PEAKED | {"F": peak})[1],
    }


@case(
    "A scan of β_F on 4×6, β_A = 2, β_(3) = 1",
    dict(zip(scan_values(), ["derived", "curve", "curve", "peak", "peak"], strict=True)),
    exact=scan_values,
)
def scan(seed, longer, out):
    options = {"lattice": "4x6", "beta": PEAKED, "vary": "F=-1.5:1:0.5", "replicas": 2, "updates": 2000}
    point = hsgen.scan(**SU2, **options, processes=1, seed=seed, out=out).points[3]
    curves = hsgen.reweight(out).curves["chi[F]"]
    found = [
        point.susceptibilities["chi[F]"],
        *(on_curve(curves, quantity, 0.25) for quantity in ("mean", "susceptibility")),
        *(curves.peak or [None, None])[:2],
    ]
    return dict(zip(scan_values(), found, strict=True))


@case(
    "`--temper defect` on 4×2, β = 3, γ_F = 2",
    {"`polyakov_re`": "ladder"},
    exact=lambda: {"`polyakov_re`": exact.polyakov_line({"F": 3}, {"F": 2}, 4, 2)},
    seeds=100,
)
def defect_ladder(seed, longer, out):
    run = hsgen.run(**SU2, lattice="4x2", beta=3, gamma={"F": 2}, temper="defect", seed=seed)
    return {"`polyakov_re`": run.observables["polyakov_re"]}


WELLS = {"F": 0.5, "A": 12}


@case(
    "`--temper action` on 4×2, β = 1, γ_F = 0.5, γ_A = 12",
    {"`polyakov_re`": "ladder"},
    exact=lambda: {"`polyakov_re`": exact.polyakov_line({"F": 1}, WELLS, 4, 2)},
    seeds=100,
)
def action_ladder(seed, longer, out):
    options = {"lattice": "4x2", "beta": 1, "gamma": WELLS, "thermalise": 300, "updates": 1000}
    return {
        "`polyakov_re`": hsgen.run(**SU2, **options, temper="action", seed=seed).observables["polyakov_re"]
    }


BULK = SU2 | {"lattice": "3^4", "beta": {"F": 0.973, "A": 1.55}, "temper": "F=0.85:1.08"}


@case(
    "`--temper F=0.85:1.08 --rungs 32` on 3⁴, β_A = 1.55", {"`chi[F]`": "range", "`polyakov_abs[3]`": "range"}
)
def many_walkers(seed, longer, out):
    x = hsgen.run(**BULK, rungs=32, thermalise=1500, updates=2000 * longer, seed=seed).observables
    return {"`chi[F]`": x["chi[F]"], "`polyakov_abs[3]`": x["polyakov_abs[3]"]}


TRANSITION = {
    "`chi[F]` at β_F = 1": "curve",
    "the coupling of the peak": "peak",
    "Binder's cumulant there": "peak",
    "the coupling of equal weight": "transition",
    "the jump of `chi[F]`": "transition",
}


@case("The same with 8 replicas", TRANSITION, seeds=100)
def transition(seed, longer, out):
    hsgen.run(**BULK, thermalise=2000, updates=3000 * longer, seed=seed, out=out)
    joined = hsgen.reweight(out)
    curves, first_order = joined.curves["chi[F]"], joined.transition
    found = [
        on_curve(curves, "mean", 1.0),
        *((curves.peak.coupling, curves.peak.binder) if curves.peak else (None, None)),
        *((first_order.coupling, first_order.jumps["chi[F]"]) if first_order else (None, None)),
    ]
    return dict(zip(TRANSITION, found, strict=True))


@case("6⁴, β = 2.3, cooled", {"⟨Q²⟩": "topology", "b₂": "topology"}, seeds=100)
def topology(seed, longer, out):
    run = hsgen.run(
        **SU2, lattice="6^4", beta=2.3, cooling=15, updates=2000 * longer, measure_every=2, seed=seed
    )
    return {"⟨Q²⟩": run.topology["q2"], "b₂": run.topology["b2"]}


@case("The same with `--temper defect`", {"⟨Q²⟩": "topology"}, truths_of=topology)
def tempered_topology(seed, longer, out):
    options = {"lattice": "6^4", "beta": 2.3, "cooling": 15, "temper": "defect=2", "thermalise": 100}
    return {"⟨Q²⟩": hsgen.run(**SU2, **options, updates=600, seed=seed).topology["q2"]}


@case(
    "U(1) on 16×16, β = 8, with `--temper defect`",
    {"⟨Q²⟩": "topology"},
    exact=lambda: {"⟨Q²⟩": exact.abelian_charge_square(8, 16**2)},
    seeds=60,
)
def abelian_topology(seed, longer, out):
    """A plain chain does not change its charge once in 20,000 updates."""
    options = {"gauge_group": "U(1)", "lattice": "16x16", "beta": 8, "topology": True, "temper": "defect"}
    return {"⟨Q²⟩": hsgen.run(**options, threads=1, progress=False, seed=seed).topology["q2"]}


@case("6⁴, β = 2.2, flowed to t²⟨E⟩ = 0.1", {"t₀": "scale", "w₀": "scale"}, seeds=100)
def scales(seed, longer, out):
    options = {"lattice": "6^4", "beta": 2.2, "scales": True, "scales_reference": 0.1, "measure_every": 5}
    found = hsgen.run(**SU2, **options, updates=750 * longer, seed=seed).scales
    return {"t₀": found["t0"], "w₀": found["w0"]}


@case(
    "Lines on 4×32, β = 12",
    {"fundamental": "mass", "adjoint": "mass"},
    exact=lambda: {"fundamental": exact.line_energy(12, 2, 4), "adjoint": exact.line_energy(12, 3, 4)},
    seeds=100,
    quick=True,
)
def long_ring(seed, longer, out):
    lines = {"fundamental": "xxxx: chi[F]", "adjoint": "xxxx: chi[A]"}
    return hsgen.run(
        **SU2, lattice="4x32", beta=12, correlate=lines, updates=8000, measure_every=4, seed=seed
    ).masses


@case(
    "Lines on 2×12, β = 16; mT = 6",
    {"adjoint": "mass"},
    exact=lambda: {"adjoint": exact.line_energy(16, 3, 2)},
    seeds=100,
)
def short_ring(seed, longer, out):
    return hsgen.run(
        **SU2, lattice="2x12", beta=16, correlate="adjoint=xx: chi[A]", updates=20_000, seed=seed
    ).masses


@case(
    "A free scalar on 4×16; mT = 4.5",
    {"a pair": "mass"},
    exact=lambda: {"a pair": 2 * np.arccosh(1.01)},
    seeds=100,
)
def free_scalar(seed, longer, out):
    terms = ["link: 2*tr(dag(H)*U*H')", "site: -4.02*tr(dag(H)*H)"]
    options = {"scalar": "H=fundamental", "freeze": "all", "term": terms, "correlate": "p=site: tr(dag(H)*H)"}
    return {"a pair": hsgen.run(**SU2, lattice="4x16", **options, updates=4000, seed=seed).masses["p"]}


@case("`--spectrum` on 10×10×12, β = 5", {"0⁺⁺": "mass", "√σ": "mass"})
def spectrum(seed, longer, out):
    options = {"lattice": "10x10x12", "beta": 5, "spectrum": True, "measure_every": 4}
    run = hsgen.run(**SU2, **options, updates=16_000 * longer, seed=seed)
    return {"0⁺⁺": run.masses["0++"], "√σ": run.sqrt_sigma}


WEAK = {"F": 8.0, "A": 1.0}


def plane_potential_values():
    sigma, adjoint = (exact.string_tension(WEAK, name) for name in "FA")
    return {
        "`V[F][1]`": sigma,
        "`V[F][6]`": 6 * sigma,
        "`V[A][1]`": adjoint,
        "`V[A][4]`": 4 * adjoint,
        "`force[F][3]`": sigma,
        "`ratio[A][2]`": adjoint / sigma,
        "`r0`": (1.65 / sigma) ** 0.5,
        "`sigma`": sigma,
    }


@case(
    "`--potential` on 16×16, β_F = 8, β_A = 1",
    dict.fromkeys(plane_potential_values(), "potential"),
    exact=plane_potential_values,
    seeds=100,
)
def plane_potential(seed, longer, out):
    rows = hsgen.run(**SU2, lattice="16x16", beta=WEAK, potential=True, rep="A", seed=seed).derived
    return {name: rows.get(name.strip("`")) for name in plane_potential_values()}


SMEARED_ROWS = "`V[F][1]`", "`V[F][4]`", "`V[A][2]`", "`force[F][4]`", "`r0`", "`sigma`"


@case("`--potential` on 12³, β = 5", dict.fromkeys(SMEARED_ROWS, "potential"))
def smeared_potential(seed, longer, out):
    options = {"lattice": "12^3", "beta": 5, "potential": True, "rep": "A", "overrelax": 3}
    rows = hsgen.run(**SU2, **options, updates=600 * longer, seed=seed).derived
    return {name: rows.get(name.strip("`")) for name in SMEARED_ROWS}


SLOW_LINE = {"F": 0.5, "A": 3}
# For each row, the loosest target is met soon after the chain is long enough to be trusted.
TARGETS = {
    "`chi[F]` to 0.004": ({"lattice": "8x8", "beta": MIXED}, "chi[F]", 0.004),
    "`chi[F]` to 0.001": ({"lattice": "8x8", "beta": MIXED}, "chi[F]", 0.001),
    "`polyakov_re` to 0.05": ({"lattice": "4x2", "beta": 1, "gamma": SLOW_LINE}, "polyakov_re", 0.05),
    "`polyakov_re` to 0.012": ({"lattice": "4x2", "beta": 1, "gamma": SLOW_LINE}, "polyakov_re", 0.012),
}


def target_values():
    truths = {
        "chi[F]": exact.plaquette_moments(MIXED)[0],
        "polyakov_re": exact.polyakov_line({"F": 1}, SLOW_LINE, 4, 2),
    }
    return {name: truths[row] for name, (_, row, _) in TARGETS.items()}


@case(
    "`--until` on the first case, and on 4×2 with β = 1, γ_F = 0.5, γ_A = 3",
    dict.fromkeys(TARGETS, "until"),
    exact=target_values,
    targets={name: target for name, (_, _, target) in TARGETS.items()},
    seeds=200,
)
def until(seed, longer, out):
    runs = {
        name: (hsgen.run(**SU2, **options, until={row: target}, seed=seed, stream=stream), row)
        for stream, (name, (options, row, target)) in enumerate(TARGETS.items())
    }
    return {name: run.observables[row] if run.until["reached"] else None for name, (run, row) in runs.items()}


@case(
    "`--until` with γ_A = 12, which tempers the action",
    {"`polyakov_re` to 0.02": "until"},
    exact=lambda: {"`polyakov_re` to 0.02": exact.polyakov_line({"F": 1}, WELLS, 4, 2)},
    targets={"`polyakov_re` to 0.02": 0.02},
)
def until_tempered(seed, longer, out):
    run = hsgen.run(**SU2, lattice="4x2", beta=1, gamma=WELLS, until="polyakov_re=0.02", seed=seed)
    return {"`polyakov_re` to 0.02": run.observables["polyakov_re"] if run.until["reached"] else None}


PLANE_LIMITS = {"β(1 - `chi[F]`) against 1/β": "1/F", "the same against 1 - `chi[F]`": "1 - chi[F]"}


@case(
    "β = 8, 12, 20 and 40 on 32×32, to second order",
    dict.fromkeys(PLANE_LIMITS, "limit"),
    exact=lambda: dict.fromkeys(PLANE_LIMITS, 1.5),
    seeds=100,
)
def weak_coupling(seed, longer, out):
    hsgen.scan(**SU2, lattice="32x32", vary="F=8,12,20,40", processes=1, seed=seed, out=out)
    fits = {
        name: hsgen.extrapolate(out, of="F*(1 - chi[F])", against=x, degree=2)
        for name, x in PLANE_LIMITS.items()
    }
    return {name: fit.limit for name, fit in fits.items()}


@case(
    "SU(N) on 16×16 at β = 2N², for N = 4, 5, 6 and 8",
    {"`chi[F]` against 1/N²": "limit"},
    exact=lambda: {"`chi[F]` against 1/N²": 0.75},
    seeds=100,
)
def large_n(seed, longer, out):
    options = {"lattice": "16x16", "vary": {"N": [4, 5, 6, 8], "F": [32, 50, 72, 128]}, "line": True}
    hsgen.scan(**options, updates=500, processes=1, progress=False, seed=seed, out=out)
    return {"`chi[F]` against 1/N²": hsgen.extrapolate(out, of="chi[F]", against="1/N^2").limit}


MEAN_FIELD = {"continuous": "1.9:2.1:0.04", "first": "1.98:2.02:0.01"}
MEAN_FIELD_ROWS = {"β_c, continuous": "continuous", "β_c, of first order": "first"}


@case(
    "Histories drawn from a mean-field model, on three sizes",
    dict.fromkeys(MEAN_FIELD_ROWS, "volume"),
    exact=lambda: dict.fromkeys(MEAN_FIELD_ROWS, CRITICAL),
)
def mean_field(seed, longer, out):
    out.mkdir()
    found = {}
    for name, order in MEAN_FIELD_ROWS.items():
        vary = {"lattice": ["6x6x2", "8x8x2", "12x12x2"], "F": MEAN_FIELD[order]}
        limits = hsgen.reweight(landau_scan(order, out / order, vary=vary, seed=seed)).infinite_volume
        found[name] = limits["polyakov_abs[2]"].coupling
    return found


@case(
    "L×L×2 for L = 16, 24 and 32",
    {"β_c": "volume", "γ/ν": "volume"},
    published={"β_c": (3.4475, 0.0036), "γ/ν": (1.75, 0.0)},
)
def deconfinement(seed, longer, out):
    vary = {"lattice": ["16x16x2", "24x24x2", "32x32x2"], "F": "3.1:3.55:0.09"}
    options = {"precision": "single", "overrelax": 3, "thermalise": 300, "updates": 3000}
    hsgen.scan(**SU2, **options, vary=vary, processes=1, seed=seed, out=out)
    limit = hsgen.reweight(out).infinite_volume.get("polyakov_abs[2]")
    return {"β_c": limit and limit.coupling, "γ/ν": limit and limit.gamma_over_nu}
