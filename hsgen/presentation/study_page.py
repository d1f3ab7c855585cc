"""The report of a scan, or of several runs and scans together."""

from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.presentation.pages import parameters_of, write_page
from hsgen.presentation.scan_files import file_stem, write_curves, write_extrapolation, write_summary
from hsgen.presentation.transition_figures import chains_figure
from hsgen.workflow.io.files import make_folder
from hsgen.workflow.io.study import Study
from hsgen.workflow.results import infinite_volume, phase_line
from hsgen.workflow.results.extrapolation import Question, extrapolated
from hsgen.workflow.results.joining import axes_of, reweight_study
from hsgen.workflow.results.phases import PLAQUETTE
from hsgen.workflow.results.reweighting import Reweighting
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan import each_point, summarise
from hsgen.workflow.results.wording import couplings_line, settings_line, theory_title

MOST_TITLES = 3


def _chains_plot(study: Study, loaded: list[list[RunResult]], joined: Reweighting | None) -> str:
    """Of the observable that tells any phases apart."""
    name = PLAQUETTE
    for phases in (part.phases for part in joined.slices) if joined else ():
        if phases.unmixed:
            name = phases.unmixed.name
        elif phases.transition:
            name = phases.transition.observable
    labelled = [
        (settings_line(member.couplings), run)
        for member, runs in zip(study.members, loaded, strict=True)
        for run in runs
        if len(run.history.get(name, ())) > 1 and np.isfinite(run.history[name]).all()
    ]
    return chains_figure(labelled, name) if labelled else ""


def write_study_page(study: Study, discard: int, folder: Path, question: Question | None = None) -> Path:
    loaded, joined, refusal = list(each_point(study, discard)), None, ""
    if axes_of(study):
        try:
            joined = reweight_study(study, None, discard, loaded)
        except InputError as error:
            refusal = str(error)
    result = joined.scan if joined else summarise(study, discard, loaded)
    limit = extrapolated(question, study, result) if question else None
    make_folder(folder)
    titles = dict.fromkeys(theory_title(member.settings.theory) for member in study.members)
    figures = write_curves(joined, folder) if joined else {}
    return write_page(
        folder,
        "report_scan.html.j2",
        [scan.path for scan in study.scans],
        table=result.table(),
        title=f"Scan of {', '.join(titles) if len(titles) <= MOST_TITLES else 'several groups or lattices'}",
        couplings=couplings_line(study.members[0].settings.theory),
        study=study,
        result=result,
        stem=file_stem("scan", discard),
        parameters=parameters_of(study.members[0].scan.table),
        plot=write_summary(result, folder),
        reweighting=joined,
        refusal=refusal,
        chains=_chains_plot(study, loaded, joined),
        figures=figures,
        figure_of={infinite_volume.TITLE: figures.get("-volume"), phase_line.TITLE: figures.get("-plane")},
        extrapolation=limit,
        extrapolation_figure=limit and write_extrapolation(limit, folder),
    )
