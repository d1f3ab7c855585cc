"""The sections of a run's report on masses and the static potential."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.potential import SOMMER_VALUE
from hsgen.presentation.plots import BLUE, GREY, ORANGE, Section, as_svg, draw_estimates
from hsgen.workflow.results.run import RunResult

MOST_COLUMNS = 3
POINTS: dict[str, Any] = {"ms": 3.5, "linestyle": "", "linewidth": 0.9}


def _plateaus(fits: Mapping[str, Any], energies: Mapping[str, Estimate | None], label: str) -> str:
    """One panel for each fit. The energy from the distances t and t + 1 is drawn half way."""
    fits = {name: fit for name, fit in fits.items() if any(fit["effective_masses"])}
    if not fits:
        return ""
    columns, rows = min(len(fits), MOST_COLUMNS), ceil(len(fits) / MOST_COLUMNS)
    figure = Figure(figsize=(3.5 * columns, 2.8 * rows), layout="constrained")
    for number, (name, fit) in enumerate(fits.items(), 1):
        axes, energy = figure.add_subplot(rows, columns, number), energies.get(name)
        points = {t + 0.5: x for t, x in enumerate(fit["effective_masses"]) if x}
        draw_estimates(axes, [*points], [*points.values()], color=BLUE, **POINTS)
        if energy:
            axes.plot(fit["range"], [energy.mean] * 2, color=ORANGE, linewidth=1)
            low, high = energy.mean - energy.error, energy.mean + energy.error
            axes.fill_between(fit["range"], low, high, color=ORANGE, alpha=0.25, linewidth=0)
        axes.set(title=f"{name}: {energy or 'withheld'}", xlabel="distance t", ylabel=label)
        axes.set_xlim(0, max(max(points) + 0.5, fit["range"][1] if energy else 0) + 0.2)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return as_svg(figure)


def mass_sections(result: RunResult) -> Iterator[Section]:
    if "masses" in result.parts and (svg := _plateaus(result.mass_fits, result.masses, "effective mass")):
        note = (
            "Each point is the mass that two neighbouring distances give, for the best combination of the "
            "channel's operators. The band is the fit, over the distances that it used."
        )
        yield Section("effective_masses", "Effective masses", note, svg)


def _potential_figure(result: RunResult) -> str:
    figure = Figure(figsize=(10.5, 3.4), layout="constrained")
    potential, force = figure.subplots(1, 2)
    for number, (name, curve) in enumerate(result.potential.items()):
        colour, forces = (BLUE, ORANGE)[number] if number < 2 else f"C{number}", result.force[name]
        draw_estimates(potential, [x.r for x in curve], curve, color=colour, label=name, **POINTS)
        draw_estimates(force, [x.r for x in forces], [x.r**2 * x for x in forces], color=colour, **POINTS)
        if casimir := result.casimir_ratio.get(name):
            scaled = {x.r: casimir * x.mean for x in result.potential["F"]}
            potential.plot([*scaled], [*scaled.values()], color=colour, linewidth=0.7, linestyle=":")
    # The errors of a heavy charge's last forces would squash all else.
    if heights := [x.r**2 * x.mean for forces in result.force.values() for x in forces]:
        force.set_ylim(0, 1.2 * max(*heights, SOMMER_VALUE))
    if r0 := result.r0:
        force.axhline(SOMMER_VALUE, color=GREY, linewidth=0.9, linestyle="--")
        force.axvspan(r0.mean - r0.error, r0.mean + r0.error, color=GREY, alpha=0.4, linewidth=0)
    potential.set(xlabel="distance r", ylabel="V(r)")
    potential.xaxis.set_major_locator(MaxNLocator(integer=True))
    potential.legend()
    force.set(title=f"r0: {result.r0 or 'withheld'}", xlabel="improved distance r", ylabel="r²F(r)")
    return as_svg(figure)


def potential_sections(result: RunResult) -> Iterator[Section]:
    if "potential" not in result.parts:
        return
    if any(result.potential.values()):
        note = f"r₀ is where r²F of F reaches {SOMMER_VALUE}."
        note += " A dotted line is the potential of F times the ratio of the Casimirs." * bool(
            result.casimir_ratio
        )
        yield Section("potential", "Static potential", note, _potential_figure(result))
    if svg := _plateaus(result.potential_fits, result.derived, "effective potential"):
        note = (
            "Each point is the energy that loops of two neighbouring lengths in time give, for the best "
            "combination of the levels of smearing. The band is the fit, over the lengths that it used."
        )
        yield Section("potential_plateaus", "Plateaus of the potential", note, svg)
