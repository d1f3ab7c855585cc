"""Groups as people write them, and the Dynkin labels whose meaning depends on the group."""

import re
import unicodedata

from hsgen.errors import InputError
from hsgen.generator.groups.family import FAMILIES, SO, SP, SU, GroupFamily
from hsgen.generator.groups.group import MAX_N, GaugeGroup
from hsgen.generator.groups.representation import NO_SPINORS, Representation, dynkin_labels
from hsgen.support.text import parse_int

_BY_NAME = {family.name.lower(): family for family in FAMILIES} | {"usp": SP}
_NAME = re.compile(r"(su|usp|u|so|sp|g)[\s_-]*(?:(\d{1,9}|n)|\(\s*(\d{1,9}|n)\s*\)|)")
_LABELS = re.compile(r"dynkin\s*:\s*(?:\([^)]*\)|\[[^]]*\]|\{[^}]*\}|[\d\s,^]*\d)", re.IGNORECASE)


def parse_family(name: object, N: object = None) -> tuple[GroupFamily, int | None]:
    """From a name like Sp(4), so5 or U, which is SU if it is None. The size is None if neither has one."""
    family, size = (SU, None) if name is None else _named(str(name))
    if N is not None:
        given = parse_int(N, "N", family.smallest_N, MAX_N)
        family.check_size(given)
        if size not in (None, given):
            raise InputError(
                f"the group is {family.group_name(size)}, but N is {given}: leave N out, or name the "
                f"family alone, like --gauge-group {family.name}"
            )
        size = given
    return family, size


def _named(name: str) -> tuple[GroupFamily, int | None]:
    match = _NAME.fullmatch(unicodedata.normalize("NFKC", name).strip().lower())
    stem, size = (match[1], match[2] or match[3] or "n") if match else ("", "")
    if (family := _BY_NAME.get(stem + size if stem == "g" else stem)) is None:
        advice = f". For Spin(N), {NO_SPINORS}" if "spin" in name.lower() else ""
        raise InputError(
            f"the gauge group must be SU(N), U(N), SO(N), Sp(N) or G2, not {name[:60]!r}{advice}"
        )
    if family.only_N or size == "n":
        return family, family.only_N
    return family, GaugeGroup(
        family, parse_int(size, f"the N of {family.name}(N)", family.smallest_N, MAX_N)
    ).N


def with_diagrams(text: str, family: GroupFamily, N: int | None) -> str:
    """For SO(N), the text with a diagram in place of each set of Dynkin labels. Otherwise the text."""
    if family is not SO:
        return text
    return _LABELS.sub(lambda match: str(_orthogonal_diagram(match[0], N)), text)


def _orthogonal_diagram(text: str, N: int | None) -> Representation:
    if N is None or N == 2:
        cause = "SO(2) has none" if N else "they depend on N"
        raise InputError(f"{text} has Dynkin labels, but {cause}: write a diagram, like (2) or (1,1)")
    labels, rank = dynkin_labels(text), N // 2
    if any(labels[rank:]):
        raise InputError(f"{text} has {len(labels)} labels, but SO({N}) has {rank}")
    *labels, last = (labels + [0] * rank)[:rank]
    excess = last if N % 2 else last - labels[-1]
    if excess % 2:
        raise InputError(f"{text} is a spinor of SO({N}), and so no function of its matrices: {NO_SPINORS}")
    if N % 2 == 0:
        labels[-1] = min(labels[-1], last)
    rows = [sum(labels[k:]) + abs(excess) // 2 for k in range(rank)]
    if not any(rows):
        raise InputError(f"the representation {text!r} has no boxes, so its character is a constant")
    diagram = Representation(tuple(filter(None, rows)))
    if excess and N % 2 == 0:
        raise InputError(
            f"the character of {text} is no polynomial in the traces of SO({N}). Its sum with that of its "
            f"mirror image is, and has the diagram {diagram}"
        )
    return diagram
