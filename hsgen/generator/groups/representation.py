"""Representations as pairs of Young diagrams, and the ways people write them.

The methods that take N are for SU(N) and U(N). `groups/family.py` says what a diagram means in each group.
"""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from hsgen.errors import InputError

MAX_BOXES = 24
MAX_TEXT = 400

Diagram = tuple[int, ...]


@dataclass(frozen=True, order=True)
class Representation:
    """The row lengths of a diagram of boxes, and of one of anti-boxes."""

    boxes: Diagram
    anti_boxes: Diagram = ()

    def __post_init__(self) -> None:
        for rows in (self.boxes, self.anti_boxes):
            if any(row < 1 for row in rows) or any(upper < lower for upper, lower in pairwise(rows)):
                raise InputError(f"{self} is not a Young diagram: rows must be positive and never grow")
        if self.degree > MAX_BOXES:
            raise InputError(f"{self} has {self.degree} boxes; the limit is {MAX_BOXES}")

    def __str__(self) -> str:
        if (self.boxes, self.anti_boxes) == ((1,), ()):
            return "F"
        if (self.boxes, self.anti_boxes) == ((1,), (1,)):
            return "A"
        text = ",".join(map(str, self.boxes)) or "0"
        if self.anti_boxes:
            text += ";" + ",".join(map(str, self.anti_boxes))
        return f"({text})"

    @property
    def degree(self) -> int:
        return sum(self.boxes) + sum(self.anti_boxes)

    @property
    def rows(self) -> int:
        """The smallest N for which the representation exists."""
        return len(self.boxes) + len(self.anti_boxes)

    def check(self, N: int) -> None:
        if self.rows > N:
            raise InputError(f"{self} has {self.rows} rows, but a diagram of SU({N}) has at most {N}")

    def highest_weight(self, N: int) -> tuple[int, ...]:
        self.check(N)
        return (*self.boxes, *[0] * (N - self.rows), *(-row for row in reversed(self.anti_boxes)))

    def dimension(self, N: int) -> int:
        """Weyl's formula; pairs of empty rows contribute 1 and are skipped."""
        weight = self.highest_weight(N)
        result = Fraction(1)
        for i in (i for i in range(N) if weight[i]):
            for j in range(N):
                if j > i or (j < i and not weight[j]):
                    result *= Fraction(weight[i] - weight[j] + j - i, j - i)
        return int(result)

    def fewest_boxes(self, N: int) -> "Representation":
        """The equivalent pair of diagrams of lowest degree: full columns are added or removed."""
        weight = self.highest_weight(N)
        columns = min(sorted(set(weight)), key=lambda k: sum(abs(row - k) for row in weight))
        return Representation(
            tuple(row - columns for row in weight if row > columns),
            tuple(columns - row for row in reversed(weight) if row < columns),
        )


FUNDAMENTAL = Representation((1,))
ADJOINT = Representation((1,), (1,))

_NAMED = {
    **dict.fromkeys(("f", "fund", "fundamental"), FUNDAMENTAL),
    **dict.fromkeys(("a", "adj", "adjoint"), ADJOINT),
    **dict.fromkeys(("sym", "symmetric"), Representation((2,))),
    **dict.fromkeys(("antisym", "antisymmetric"), Representation((1, 1))),
}
_FORMS = "write rows like (2,1), anti-boxes like (2;1), labels like dynkin:1,1, or F, A, sym, antisym"
NO_SPINORS = "take the group that covers SO(N), which is SU(2) for SO(3), Sp(4) for SO(5) and SU(4) for SO(6)"
_ENTRY = re.compile(r"([0-9]{1,4})(?:\^([0-9]{1,4}))?")


def parse_representation(text: str) -> Representation:
    if len(text) > MAX_TEXT:
        raise InputError(f"a representation is at most {MAX_TEXT} characters long, not {len(text)}")
    # Compatibility forms would turn 1³ into 13.
    raised = re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    body = unicodedata.normalize("NFKC", raised).strip().lower()
    if body in _NAMED:
        return _NAMED[body]
    if re.search("spinor|1[/⁄]2", body):
        raise InputError(f"{text!r} is a spinor, and so no function of the matrices of SO(N): {NO_SPINORS}")
    if re.match(r"dynkin\s*:", body):
        labels = dynkin_labels(body)
        parts = [[sum(labels[i:]) for i in range(len(labels))]]
    else:
        parts = [_numbers(part, text) for part in _unbracketed(body).split(";")]
    if len(parts) > 2 or not any(parts):
        raise InputError(f"cannot read the representation {text!r}: {_FORMS}")
    for rows in parts:
        if any(upper < lower for upper, lower in pairwise(rows)):
            raise InputError(f"{text!r} is not a Young diagram: no row may be longer than the one above it")
    boxes = sum(map(sum, parts))
    if not boxes:
        raise InputError(f"the representation {text!r} has no boxes, so its character is a constant")
    if boxes > MAX_BOXES:
        raise InputError(f"the representation {text!r} has {boxes} boxes; the limit is {MAX_BOXES}")
    return Representation(*(tuple(row for row in rows if row) for rows in parts))


def dynkin_labels(text: str) -> list[int]:
    """Those after the colon."""
    if not (labels := _numbers(_unbracketed(text.partition(":")[2]), text)):
        raise InputError(f"the representation {text!r} has no Dynkin labels")
    return labels


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1] if text[:1] + text[-1:] in ("()", "[]", "{}") else text


def _numbers(part: str, text: str) -> list[int]:
    numbers: list[int] = []
    part = re.sub(r"\s*\^\s*", "^", part).strip()
    for entry in re.split(r"\s*,\s*|\s+", re.sub(r"(?<=\d)\s*,$", "", part)) if part else []:
        match = _ENTRY.fullmatch(entry)
        if not match:
            raise InputError(f"cannot read the representation {text!r}: {_FORMS}")
        numbers += [int(match[1])] * int(match[2] or 1)
    if len(numbers) > MAX_TEXT:
        raise InputError(f"the representation {text!r} has more than {MAX_TEXT} rows")
    return numbers
