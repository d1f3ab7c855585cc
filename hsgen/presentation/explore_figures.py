"""What `explore` writes: each scheme's file and dependency graph, and the comparison of costs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path as Line
from matplotlib.textpath import TextPath

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import number
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.scheme.file import dumps
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.engine import matrices
from hsgen.generator.search.graph import Cancelled, scheme_graph
from hsgen.generator.search.terms import priority
from hsgen.presentation.layered import HEIGHT, ROW, layered
from hsgen.presentation.plots import BLUE, GREY, ORANGE
from hsgen.workflow.exploration.candidates import Candidate
from hsgen.workflow.exploration.trials import Trial
from hsgen.workflow.io.files import atomic_write, write_new

# Inches.
BAR, PADDING = 0.27, 0.09
LABEL_POINTS = 8
FACTOR = "the factor\nlinear in the links"
REMAINDER = "the remainder R\naccepted or rejected"

_style = rc_context({"font.size": 9, "svg.hashsalt": "hsgen", "axes.edgecolor": GREY})


@_style
def write_schemes(candidates: Sequence[Candidate], folder: Path, image: str, force: bool) -> tuple[Path, ...]:
    """Returns the paths. The last is the cost figure's, which is drawn once the chains have run."""
    texts = {folder / f"{x.name}.toml": dumps(x.scheme) for x in candidates}
    images = [*(folder / f"{x.name}.{image}" for x in candidates), folder / f"costs.{image}"]
    for path in images:
        if not force and path.exists():
            raise InputError(f"{path} exists; write elsewhere, or replace it with --force")
    write_new(texts, force)
    for path, candidate in zip(images, candidates, strict=False):
        _save(graph_figure(candidate.scheme, f"{candidate.name}: {candidate.auxiliaries}"), path)
    return (*texts, *images)


def graph_figure(scheme: Scheme, title: str) -> Figure:
    """Terms point to the auxiliaries that cancel them, and auxiliaries to the terms that they leave."""
    graph = _graph(scheme)
    labels = {node: _label(node, scheme) for node in graph}
    widths = {node: _inches(label, LABEL_POINTS) + 2 * PADDING for node, (label, _) in labels.items()}
    drawing = layered(graph, widths, _order)
    width, top = max(drawing.width, 1.2 * _inches(title, 9)) + 0.4, drawing.height + ROW
    figure = Figure(figsize=(width, top + ROW / 2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(-ROW / 2, top))
    axes.set_axis_off()
    axes.text(0, top - ROW / 3, title, ha="center", va="center", weight="bold", parse_math=False)
    for node, (x, y) in drawing.centres.items():
        (label, colour), corner = labels[node], (x - widths[node] / 2, y - HEIGHT / 2)
        shape = "round,pad=0,rounding_size=0.05"
        box = FancyBboxPatch(corner, widths[node], HEIGHT, shape, facecolor="white", edgecolor=colour)
        axes.add_patch(box)
        axes.text(x, y, label, ha="center", va="center", size=LABEL_POINTS)
    for corners in drawing.arrows:
        arrow = FancyArrowPatch(path=Line(corners), arrowstyle="-|>", mutation_scale=7, lw=0.7, color=GREY)
        axes.add_patch(arrow)
    return figure


def _graph(scheme: Scheme) -> networkx.DiGraph:
    """The steps that leave only linear terms lead on to the first cut, or else to the factor."""
    graph = scheme_graph(scheme)
    cuts = [x.name for x in scheme.auxiliaries if scheme.is_cutting(x) and x.name in graph]
    for node in [node for node in graph if not graph.out_degree(node)]:
        is_before_cut = cuts and node not in cuts and not networkx.has_path(graph, cuts[0], node)
        graph.add_edge(node, cuts[0] if is_before_cut else FACTOR)
    graph.add_nodes_from([FACTOR, REMAINDER] if scheme.is_split else [FACTOR])
    return graph


def _inches(text: str, points: float) -> float:
    lines = filter(str.strip, text.replace("$", "S").splitlines())
    return max((TextPath((0, 0), line, size=points).get_extents().width for line in lines), default=0) / 72


@_style
def write_costs(candidates: Sequence[Candidate], trials: Sequence[Trial], path: Path) -> None:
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
    row = parts[0].subplots(1, len(panels), sharey=True)
    for axes, (name, values) in zip(row, panels.items(), strict=True):
        _bars(axes, name, [x.name for x in candidates], values, color=colours)
    if trials:
        paper = {x.name for x in candidates if x.is_paper} | {"paper"}
        colours = [GREY if not x.plan.loops else ORANGE if x.scheme in paper else BLUE for x in trials]
        labels = [f"{x.scheme}: {x.schedule}" if x.plan.loops else x.schedule for x in trials]
        labels = [f"{text} ({x.doubt})" if x.doubt else text for text, x in zip(labels, trials, strict=True)]
        values, errors = [1e3 * x.cost for x in trials], [1e3 * x.cost_error for x in trials]
        _bars(parts[1].subplots(), "measured τ_int × time, in ms", labels, values, color=colours, xerr=errors)
    _save(figure, path)


def _bars(axes: Axes, name: str, labels: Sequence[str], values: Sequence[float], **style: Any) -> None:
    bars = axes.barh(range(len(labels)), values, height=0.65, **style)
    axes.bar_label(bars, fmt=lambda value: f"{float(f'{value:.3g}'):g}", padding=3, size=8)
    axes.set_yticks(range(len(labels)), labels)
    axes.margins(x=0.22)
    axes.set(xlabel=name, ylim=(len(labels) - 0.5, -0.5))
    axes.set_xlim(0, None if any(values) else 1)
    axes.spines[["top", "right"]].set_visible(False)


def _order(node: object) -> tuple[object, ...]:
    return (1, node.term.degree, priority(node.term)[1:]) if isinstance(node, Cancelled) else (0, str(node))


def _label(node: Cancelled | TraceTerm | str, scheme: Scheme) -> tuple[str, str]:
    if not isinstance(node, str):
        term = node.term if isinstance(node, Cancelled) else node
        return f"{Expression({term: number(1)})}\ndegree {term.degree}, N-ality {term.charge}", GREY
    if node in (FACTOR, REMAINDER):
        return node, ORANGE
    spaces = [item.space for item in scheme.auxiliaries if item.name in node.split(", ")]
    return f"{node}\n{spaces[0].value if len(spaces) == 1 else 'parts of one form'}", BLUE


def _save(figure: Figure, path: Path) -> None:
    image = path.suffix[1:]
    with atomic_write(path) as file:
        figure.savefig(file, format=image, dpi=130, metadata={"Date": None} if image == "svg" else None)
