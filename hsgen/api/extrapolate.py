"""Takes results to a limit, such as the continuum or large N."""

from collections.abc import Iterable
from pathlib import Path

from hsgen.presentation.scan_files import write_extrapolation
from hsgen.workflow.io.directory import check_unused
from hsgen.workflow.io.study import paths_in
from hsgen.workflow.results.extrapolation import Extrapolation, Question, extrapolated, study_for
from hsgen.workflow.results.run import parse_discard
from hsgen.workflow.results.scan import summarise
from hsgen.workflow.settings.options import Location, Texts
from hsgen.workflow.settings.values import as_list


def extrapolate(
    directory: Location | Iterable[Location],
    *more: Location,
    of: str,
    against: str,
    degree: int | str | None = 1,
    vary: Texts = None,
    discard: int | str | None = None,
    out: Location | None = None,
) -> Extrapolation:
    """Fit a polynomial to `of` against `against` over all points of these runs and scans, and give it at 0.

    Both are expressions of rows and couplings, like "mass[0++]/sqrt_sigma" and "1/N^2". `vary` and `discard`
    are as in `reweight`. With `out`, a new folder or one of the directories, the figure and the points are
    written there as extrapolate.svg and extrapolate.csv.
    """
    paths, cut, question = (
        paths_in(directory, *more),
        parse_discard(discard),
        Question.read(of, against, degree),
    )
    study = study_for(question, paths, as_list(vary))
    if out:
        check_unused(Path(out), paths)
    result = extrapolated(question, study, summarise(study, cut))
    if out:
        write_extrapolation(result, Path(out))
    return result
