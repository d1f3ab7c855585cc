"""Results in words and tables, for the terminal and the report alike. A table's first row is its header."""

from math import isfinite

from hsgen.analysis.summary import with_error
from hsgen.model.theory import Theory
from hsgen.results.run import RunResult
from hsgen.results.scan import UNKNOWN, ScanResult
from hsgen.settings.values import format_lattice

Table = list[list[str]]


def theory_title(theory: Theory) -> str:
    return f"SU({theory.N}) on {format_lattice(theory.lattice)}"


def couplings_line(theory: Theory) -> str:
    terms = [f"β[{representation}] = {value:.10g}" for representation, value in theory.beta]
    for line in theory.deformations:
        where = f" in direction {line.direction}"
        if line.alpha:
            terms.append(f"α = ({', '.join(f'{value:.10g}' for value in line.alpha)}){where}")
        terms += [f"γ[{representation}] = {value:.10g}{where}" for representation, value in line.gamma]
    if theory.twist:
        terms.append(f"twist tensor ({', '.join(map(str, theory.twist))})")
    return ", ".join(terms)


def loop_name(role: str) -> str:
    return role.replace("reduced", "reduced plaquette").replace("line:", "Polyakov line in direction ")


def algorithm_line(result: RunResult) -> str:
    plan = result.plan
    text = plan["algorithm"]
    if plan["overrelax"]:
        text += f" + {plan['overrelax']} overrelaxation sweep{'s' * (plan['overrelax'] > 1)}"
    if plan["group"] == "full" and (plan["overrelax"] or plan["algorithm"] in ("overrelaxation", "cooling")):
        text += " in the full group"
    if result.acceptance is not None:
        text += f", acceptance {result.acceptance:.0%}"
    drawn = [
        f"{loop['gaussians']} per {loop_name(loop['role'])}" for loop in plan["loops"] if loop["gaussians"]
    ]
    if drawn:
        schedule = f"auxiliaries {'redrawn' if plan['redraw'] else 'held'}, " if plan["overrelax"] else ""
        text += f"; {schedule}Gaussians: {', '.join(drawn)}"
    return text


def chain_line(result: RunResult) -> str:
    text = f"{result.updates} updates after {result.settings.thermalise} to thermalise"
    seconds = result.seconds_per_update
    if isfinite(seconds):
        scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
        text += f", {float(f'{seconds * scale:.3g}'):g} {unit} each"
    return text


def run_table(result: RunResult) -> Table:
    return [["observable", "mean", "τ_int"]] + [
        [name, with_error(found.mean, found.error), with_error(found.tau_int, found.tau_int_error)]
        for name, found in result.observables.items()
    ]


def scan_table(result: ScanResult) -> Table:
    names = result.leading
    header = [
        "point",
        *result.points[0].couplings,
        *(text for name in names for text in (name, "susceptibility")),
    ]
    rows = [header]
    for index, point in enumerate(result.points):
        found = [
            table.get(name, UNKNOWN)
            for name in names
            for table in (point.observables, point.susceptibilities)
        ]
        couplings = [f"{value:.10g}" for value in point.couplings.values()]
        rows.append([str(index), *couplings, *(with_error(each.mean, each.error) for each in found)])
    return rows
