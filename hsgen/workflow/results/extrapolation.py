"""Fits one expression of a study's points against another, and gives the value where that one is 0."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from hsgen.analysis.estimates import Estimate, derived, warned
from hsgen.analysis.fits import polynomial_fit
from hsgen.errors import InputError
from hsgen.support.text import parse_int
from hsgen.workflow.io.scanfile import open_scan_or_run
from hsgen.workflow.io.study import Member, Study, joined_study
from hsgen.workflow.results import wording
from hsgen.workflow.results.doubts import mark_note, marked
from hsgen.workflow.results.scan import ScanResult
from hsgen.workflow.results.scan_point import ScanPoint
from hsgen.workflow.settings.coordinates import START, coordinates, standard_name
from hsgen.workflow.settings.expressions import RowExpression, Value
from hsgen.workflow.settings.goal import plain_name, row_named
from hsgen.workflow.settings.rows import row_names
from hsgen.workflow.settings.run import Settings

MAX_DEGREE = 6
# A fit with a lower p-value is bad.
LEAST_P_VALUE = 0.01
# Names for the first and the last extent of the lattice.
EXTENTS = {"L": 0, "T": -1}
LABELS_LISTED = 6


class Question(NamedTuple):
    of: RowExpression
    against: RowExpression
    degree: int

    @staticmethod
    def read(of: object, against: object, degree: object) -> "Question":
        whole = 1 if degree is None else parse_int(degree, "degree", 0, MAX_DEGREE)
        return Question(RowExpression(of, "of"), RowExpression(against, "against"), whole)


class FittedPoint(NamedTuple):
    """`x` is its value of `against`, and `y` that of `of`."""

    label: str
    couplings: wording.Couplings
    x: Estimate
    y: Estimate


@dataclass(frozen=True, repr=False)
class Extrapolation(wording.Tabulated):
    """`coefficients` are those of 1, x, x² and so on, and the `limit` is the first.

    `p_value` is None if there are no more points than coefficients.
    """

    of: str
    against: str
    coefficients: list[Estimate]
    chi2: float
    p_value: float | None
    points: list[FittedPoint]
    warnings: list[str]
    discard: int = 0

    @property
    def limit(self) -> Estimate:
        return self.coefficients[0]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def at(self, x: float) -> Estimate:
        """The fitted polynomial at this value of `against`."""
        terms = [(x**power, coefficient) for power, coefficient in enumerate(self.coefficients)]
        return derived(sum(factor * each.mean for factor, each in terms), terms)

    def to_json(self) -> dict[str, Any]:
        return {
            "limit": asdict(self.limit),
            **vars(self),
            "degree": self.degree,
            "coefficients": list(map(asdict, self.coefficients)),
            "points": [
                point._asdict() | {"x": asdict(point.x), "y": asdict(point.y)} for point in self.points
            ],
        }

    def headlines(self) -> list[str]:
        fit = [f"a polynomial of degree {self.degree} through {len(self.points)} points"]
        if self.p_value is not None:
            fit += [
                f"χ² = {self.chi2:.3g} for {len(self.points) - self.degree - 1} d.o.f.",
                f"p = {self.p_value:.2g}",
            ]
        fit += filter(None, [wording.discard_phrase(self.discard)])
        return [f"{self.of} = {marked(self.limit)} at {self.against} = 0", ", ".join(fit)]

    def table(self) -> wording.Table:
        rows = [["point", "from", *self.points[0].couplings, self.against, self.of]]
        for index, (label, couplings, x, y) in enumerate(self.points):
            rows.append([str(index), label, *map(wording.setting, couplings.values()), marked(x), marked(y)])
        return rows

    def footnote(self) -> str:
        return mark_note([*self.table(), [marked(self.limit)]])

    def _gist(self) -> str:
        return f"coefficients: {', '.join(map(str, self.coefficients))}"


def _coordinate(name: str, settings: Settings) -> str | None:
    """The standard name, if this is one that --vary takes. A row of that name comes first."""
    if name not in settings.observables and name not in EXTENTS.keys() - dict(settings.named.values):
        with suppress(InputError):
            return standard_name(name, settings)
    return None


def study_for(question: Question, paths: Sequence[Path], also_varied: Iterable[object]) -> Study:
    """What the expressions name may differ between the directories."""
    scans, names = list(map(open_scan_or_run, paths)), [*question.of.names, *question.against.names]
    named = (_coordinate(name, scans[0].runs(0)[0]) for name in names)
    study = joined_study(scans, [*also_varied, *filter(None, named)])
    theories = {
        repr([x for name, x in member.couplings.items() if name != START]) for member in study.members
    }
    if len(theories) <= question.degree:
        labels = [member.label for member in study.members]
        listed = ", ".join(labels[:LABELS_LISTED]) + " and more" * (len(labels) > LABELS_LISTED)
        raise InputError(
            f"too few points: a polynomial of degree {question.degree} needs {question.degree + 1} "
            f"different theories, and one more to test it. This has only {len(theories)}: {listed}"
        )
    return study


def _row(name: str, option: str, member: Member, point: ScanPoint) -> Estimate:
    settings, inside = member.settings, re.fullmatch(r"susc\((.*)\)", name)
    rows = point.susceptibilities if inside else point.observables
    declared = [] if inside else row_names(settings.theory, settings.request, settings.observables)
    if not point.measurements:
        raise InputError(f"{option}: {member.label} has no measurements yet")
    name = row_named(
        inside[1].strip() if inside else name,
        dict.fromkeys([*rows, *declared]),
        option,
        f"{member.label} has no coupling or row",
    )
    if name in rows and isfinite(rows[name].mean) and isfinite(rows[name].error):
        return rows[name]
    word = plain_name(name).removeprefix("mass[").removesuffix("]")
    is_at_a_distance = re.match(r"(V|force|ratio)\[", name)
    general = "a distance that it needs has no plateau" if is_at_a_distance else "".join(point.warnings[:1])
    reason = next((text for text in point.warnings if word in text.casefold()), general)
    raise InputError(f"{option}: {name} is withheld at {member.label}" + f": {reason}" * bool(reason))


def _value(option: str, study: Study, member: Member, point: ScanPoint, name: str) -> Value:
    if name in point.observables:
        return _row(name, option, member, point)
    own, coordinate = coordinates(member.settings), _coordinate(name, member.settings)
    if coordinate in ("lattice", START):
        raise InputError(
            f"{option}: {name} is no number. The first extent of the lattice is L, and the last T"
        )
    if coordinate and (coordinate in own or coordinate in study.members[0].couplings):
        return own.get(coordinate, 0.0)
    return (
        member.settings.theory.lattice[EXTENTS[name]]
        if name in EXTENTS
        else _row(name, option, member, point)
    )


def _fitted_point(question: Question, study: Study, member: Member, point: ScanPoint) -> FittedPoint:
    found = []
    for expression in (question.against, question.of):
        found.append(value := expression.value(partial(_value, expression.option, study, member, point)))
        if not (isfinite(value.mean) and isfinite(value.error)):
            raise InputError(f"{expression.option}: {expression.text} is not finite at {member.label}")
    if not any(value.error > 1e-14 * abs(value.mean) for value in found):
        raise InputError(
            f"neither {question.of.text} nor {question.against.text} has an error at {member.label}, "
            "so there is nothing to fit"
        )
    return FittedPoint(member.label, member.couplings, *found)


def _unnamed_difference(points: Sequence[FittedPoint]) -> str:
    """In what the first two points at one x differ."""
    first: dict[float, FittedPoint] = {}
    pairs = ((first.setdefault(point.x.mean, point).couplings, point.couplings) for point in points)
    return next((name for one, other in pairs for name in one if one[name] != other[name]), "")


def _fit_warning(p_value: float | None, degree: int, differing: str) -> str:
    if p_value is None:
        return "there are only as many points as coefficients, so nothing tests the fit: add a point"
    advice = f"leave out the points that are furthest from 0, or give --degree {degree + 1}"
    if differing:
        advice = f"some points differ in {differing}, which the fit does not describe"
    text = (
        f"the fit is bad (p = {p_value:.2g}), so the limit may be wrong by far more than its error: {advice}"
    )
    return text * (p_value < LEAST_P_VALUE)


def extrapolated(question: Question, study: Study, summary: ScanResult) -> Extrapolation:
    points = [
        _fitted_point(question, study, *pair) for pair in zip(study.members, summary.points, strict=True)
    ]
    if (count := len({point.x.mean for point in points})) <= question.degree:
        raise InputError(
            f"too few points: {question.against.text} takes only {count} of the {question.degree + 1} "
            f"different values that the fit needs, such as {points[0].x} at {points[0].label}"
        )
    fit = polynomial_fit([point.x for point in points], [point.y for point in points], question.degree)
    doubt = _fit_warning(fit.p_value, question.degree, _unnamed_difference(points))
    own = dict.fromkeys(f"{x.label}: {text}" for x in points for text in (x.y.warning, x.x.warning) if text)
    coefficients = [warned(each, doubt) for each in fit.parameters]
    warnings = [*filter(None, [doubt]), *own, *summary.warnings]
    return Extrapolation(
        question.of.text,
        question.against.text,
        coefficients,
        fit.chi2,
        fit.p_value,
        points,
        warnings,
        summary.discard,
    )
