"""Where a run's theory lies among others: what a scan could vary, and what it could not."""

from typing import Any

from hsgen.generator.groups.names import with_diagrams
from hsgen.simulator.observables.operators import split_operator
from hsgen.workflow.settings.run import Settings
from hsgen.workflow.settings.values import format_lattice, theory_table
from hsgen.workflow.settings.varied import varied_name

# These change the space of fields, not the weights in it.
SHAPES = ("N", "lattice")
START = "start"


def standard_name(text: str, settings: Settings) -> str:
    """As --vary reads it."""
    group = settings.theory.group
    return varied_name(
        with_diagrams(text.strip(), group.family, group.N),
        dict(settings.named.values),
        settings.theory.dimension,
    )


def is_coupling(name: str) -> bool:
    return name not in (*SHAPES, START)


def coordinates(settings: Settings) -> dict[str, Any]:
    """Under their standard names, with β_F as the first coupling. One that is absent is 0."""
    theory, written = settings.theory, settings.theory.written
    found: dict[str, Any] = {"N": theory.N, "lattice": format_lattice(theory.lattice), "beta[F]": 0.0}
    found |= {f"beta[{representation}]": value for representation, value in written.beta}
    for line in written.deformations:
        where = f"{line.direction}:" * (line.direction != theory.dimension - 1)
        found |= {f"alpha[{where}{power}]": value for power, value in enumerate(line.alpha, 1)}
        found |= {f"gamma[{where}{representation}]": value for representation, value in line.gamma}
    found |= {"action": written.action or 0.0, "anisotropy": written.anisotropy or 1.0}
    return found | {"theta": written.theta or 0.0, START: settings.start} | dict(settings.named.values)


def fixed_parts(settings: Settings, of_one_group: bool) -> dict[str, str]:
    """The rest, in words. A twist is stored modulo N, so between groups only its presence counts."""
    theory, table = settings.theory, theory_table(settings.theory)
    twist = ",".join(map(str, theory.twist)) if of_one_group else "twisted"
    return {
        "the gauge group": theory.group.family.group_name(None),
        "the number of dimensions": str(theory.dimension),
        "their terms": "; ".join(sorted("".join(text.split()) for text in settings.named.templates)),
        "their scalars": ", ".join(sorted(f"{x.name}={x.kind}" for x in theory.scalars)),
        "the frozen directions": ",".join(map(str, theory.frozen)),
        "the twist": twist if any(theory.twist) else "",
        "the boundary": str(table["boundary"] or "periodic"),
    }


def definitions(settings: Settings) -> dict[str, str]:
    """Of rows whose names do not say what they measure."""
    request = settings.request
    found = {
        f"the definition of {name}": "".join(text.split())
        for name, text in map(split_operator, (*request.operators, *request.correlate))
    }
    if request.scales:
        found["the definition of the scales"] = (
            f"{request.flow_action} flow to {request.scales_reference or 'the default'}"
        )
    return found


def smoothing(settings: Settings) -> str:
    """In words, and empty if there is none."""
    request = settings.request
    steps = [f"{request.cooling} cooling sweeps"] * bool(request.cooling)
    steps += [f"the {request.flow_action} flow to {request.flow_time}"] * bool(request.flow_time)
    return " and ".join(steps)


def theory_options(settings: Settings) -> dict[str, Any]:
    """Those that give the theory, with its couplings by name."""
    return theory_table(settings.theory) | settings.named.to_table() | {START: settings.start}
