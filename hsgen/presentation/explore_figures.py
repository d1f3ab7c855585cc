"""The figures of `explore`: a scheme's dependency graph, and the comparison of costs."""

import io
from collections.abc import Sequence
from statistics import fmean

import networkx
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hsgen.algebra.coefficient import number
from hsgen.algebra.expression import Expression
from hsgen.algebra.words import Term
from hsgen.exploration.candidates import Candidate
from hsgen.exploration.trials import Trial
from hsgen.presentation.plots import BLUE, GREY, ORANGE
from hsgen.scheme.scheme import Scheme
from hsgen.search.engine import matrices
from hsgen.search.graph import Cancelled, scheme_graph
from hsgen.search.terms import priority

# Inches.
COLUMN, ROW, BAR = 2.0, 0.72, 0.27
# The half-height of a two-line label, in rows.
HALF_BOX = 0.22
FACTOR = "the factor\nlinear in the links"

_style = rc_context({"font.size": 9, "svg.hashsalt": "hsgen", "axes.edgecolor": GREY})


@_style
def graph_image(scheme: Scheme, title: str, image: str) -> bytes:
    """Terms point to the auxiliaries that cancel them, and auxiliaries to the terms that they leave."""
    graph = scheme_graph(scheme)
    ends = [node for node in graph if not graph.out_degree(node)]
    graph.add_node(FACTOR)
    if scheme.reduced:
        last = scheme.auxiliaries[-1].name
        graph.add_edges_from((node, last) for node in ends if node != last)
        ends = [last]
    graph.add_edges_from((node, FACTOR) for node in ends)
    # Counting from the end puts each term just above the step that cancels it.
    layers = [
        sorted(layer, key=_order, reverse=True) for layer in networkx.topological_generations(graph.reverse())
    ]
    width = max(2, *map(len, layers))
    places: dict[Cancelled | Term | str, tuple[float, float]] = {}
    for row, layer in enumerate(layers):
        layer.sort(key=lambda node: fmean([places[below][0] for below in graph[node]] or [0]))
        places |= {node: (i - (len(layer) - 1) / 2, row) for i, node in enumerate(layer)}
    figure = Figure(figsize=(COLUMN * (width + 0.6), ROW * (len(layers) + 1)))
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(-width / 2 - 0.3, width / 2 + 0.3), ylim=(-0.5, len(layers) + 0.5)
    )
    axes.set_axis_off()
    axes.text(0, len(layers), title, ha="center", va="center", weight="bold")
    for node, (x, y) in places.items():
        label, colour = _label(node, scheme)
        box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": colour}
        axes.text(x, y, label, ha="center", va="center", size=8, bbox=box)
    for source, target in graph.edges:
        (x0, y0), (x1, y1) = places[source], places[target]
        arrow = {"arrowstyle": "-|>", "color": GREY, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 1}
        arrow["connectionstyle"] = f"arc3,rad={0.2 if y0 - y1 > 1 else 0}"
        tip = x1 + 0.06 * (x0 - x1) / width, y1 + HALF_BOX
        axes.annotate("", tip, (x0, y0 - HALF_BOX), arrowprops=arrow, zorder=1)
    return _image(figure, image)


@_style
def cost_image(candidates: Sequence[Candidate], trials: Sequence[Trial], image: str) -> bytes:
    """The search's schemes in blue, the paper's in orange and Metropolis in grey."""
    panels: dict[str, list[float]] = {
        "Gaussians, in matrices": [matrices(x.scheme, x.N) for x in candidates],
        "matrix products": [x.products for x in candidates],
    }
    if candidates[0].tuned:
        panels["stiffness"] = [x.tuned.stiffness for x in candidates if x.tuned]
        panels["predicted cost"] = [x.plan.predicted_cost for x in candidates if x.plan]
    heights = [BAR * len(rows) + 0.8 for rows in (candidates, trials) if rows]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    colours = [ORANGE if x.is_paper else BLUE for x in candidates]
    for axes, (name, values) in zip(
        parts[0].subplots(1, len(panels), sharey=True), panels.items(), strict=True
    ):
        _bars(axes, name, [x.name for x in candidates], values, colours)
    if trials:
        paper = {x.name for x in candidates if x.is_paper} | {"paper"}
        colours = [GREY if not x.plan.loops else ORANGE if x.scheme in paper else BLUE for x in trials]
        labels = [f"{x.scheme}: {x.schedule}" if x.plan.loops else x.schedule for x in trials]
        values, errors = [1e3 * x.cost for x in trials], [1e3 * x.cost_error for x in trials]
        _bars(parts[1].subplots(), "measured τ_int × time, in ms", labels, values, colours, errors)
    return _image(figure, image)


def _bars(
    axes: Axes,
    name: str,
    labels: Sequence[str],
    values: Sequence[float],
    colours: Sequence[str],
    errors: Sequence[float] | None = None,
) -> None:
    bars = axes.barh(range(len(labels)), values, xerr=errors, color=colours, height=0.65)
    axes.bar_label(bars, fmt=lambda value: f"{float(f'{value:.3g}'):g}", padding=3, size=8)
    axes.set_yticks(range(len(labels)), labels)
    axes.margins(x=0.22)
    axes.set(xlabel=name, ylim=(len(labels) - 0.5, -0.5))
    axes.set_xlim(0, None if any(values) else 1)
    axes.spines[["top", "right"]].set_visible(False)


def _order(node: object) -> tuple[object, ...]:
    return (1, node.term.degree, priority(node.term)[1:]) if isinstance(node, Cancelled) else (0, str(node))


def _label(node: Cancelled | Term | str, scheme: Scheme) -> tuple[str, str]:
    if not isinstance(node, str):
        term = node.term if isinstance(node, Cancelled) else node
        return f"{Expression({term: number(1)})}\ndegree {term.degree}, N-ality {term.charge}", GREY
    if node == FACTOR:
        return node, ORANGE
    spaces = [item.space for item in scheme.auxiliaries if item.name in node.split(", ")]
    return f"{node}\n{spaces[0].value if len(spaces) == 1 else 'parts of one form'}", BLUE


def _image(figure: Figure, image: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=image, dpi=130, metadata={"Date": None} if image == "svg" else None)
    return buffer.getvalue()
