"""Writes the report of a run, a scan or several of them."""

from collections.abc import Iterable
from pathlib import Path

from hsgen.errors import InputError
from hsgen.presentation.pages import write_run_page
from hsgen.presentation.study_page import write_study_page
from hsgen.workflow.io.directory import check_unused
from hsgen.workflow.io.scanfile import is_scan
from hsgen.workflow.io.study import open_study, paths_in
from hsgen.workflow.results.extrapolation import Question, study_for
from hsgen.workflow.results.run import load_run, parse_discard
from hsgen.workflow.settings.options import Location, Texts
from hsgen.workflow.settings.values import as_list

# The folder in the first of several directories that takes their report, so that its own is not replaced.
JOINED = "joined"


def report(
    directory: Location | Iterable[Location],
    out: Location | None = None,
    *,
    vary: Texts = None,
    of: str | None = None,
    against: str | None = None,
    degree: int | str | None = None,
    discard: int | str | None = None,
) -> Path:
    """Write report.html, in the directory itself or in the new folder `out`, and return its path.

    A run in progress is reported up to its last checkpoint. A list of directories gets one report, by default
    in the folder `joined` of the first. `of` and `against` add the section of `extrapolate`. `vary` and
    `discard` are as in `reweight`.
    """
    paths, cut = paths_in(directory), parse_discard(discard)
    if (of is None) != (against is None) or (of is None and degree is not None):
        raise InputError("an extrapolation needs both of and against")
    question = None if of is None else Question.read(of, against, degree)
    own = paths[0] if len(paths) == 1 else paths[0] / JOINED
    check_unused(folder := Path(out or own), [own])
    if len(paths) == 1 and not (question or is_scan(own)):
        return write_run_page(load_run(own, cut), folder)
    study = study_for(question, paths, as_list(vary)) if question else open_study(paths, as_list(vary))
    return write_study_page(study, cut, folder, question)
