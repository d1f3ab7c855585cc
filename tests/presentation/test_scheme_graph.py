from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from hsgen import derive
from hsgen.presentation.explore_figures import graph_figure


@pytest.mark.parametrize(
    "options",
    [
        {"rep": "(4)", "sign": "+"},
        {"rep": ["(3)", "(5)"], "sign": "+", "split": 3, "N": 4, "reduced": True},
        {"term": "rectangle: chi[(2)]", "lattice": "1x1"},
        {"rep": "F", "sign": "+"},
    ],
    ids=str,
)
def test_no_arrow_passes_behind_a_box_and_every_label_fits(options):
    scheme = derive(**options).schemes[0].scheme
    figure = graph_figure(scheme, "title")
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    boxes = [x.get_window_extent() for x in axes.patches if isinstance(x, FancyBboxPatch)]
    arrows = [x for x in axes.patches if isinstance(x, FancyArrowPatch)]
    assert len(arrows) >= len(boxes) - 1 - scheme.is_split
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    for arrow in arrows:
        path = arrow.get_transform().transform_path(arrow.get_path())
        for corners in path.to_polygons(closed_only=False):
            assert not any(Path(corners).intersects_bbox(box.padded(-3), filled=False) for box in boxes)
    for box, text in zip(boxes, axes.texts[1:], strict=True):
        assert all(box.contains(*corner) for corner in text.get_window_extent().corners())
    assert all(any(x.name in text.get_text() for text in axes.texts) for x in scheme.auxiliaries)
