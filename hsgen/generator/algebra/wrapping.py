"""Breaks printed formulas into lines."""

import re
import textwrap

MAX_UNBROKEN = 48
_GLUE = "\0"


def wrapped(text: str, width: int, label: str = "", hanging: int = 2) -> list[str]:
    """Lines break before a sign rather than after it, and never inside short brackets."""
    glued = list(re.sub(r"(?<= [-+]) ", _GLUE, text))
    opened = []
    for at, character in enumerate(text):
        if character == "(":
            opened.append(at)
        elif character == ")" and opened and at - (start := opened.pop()) <= MAX_UNBROKEN:
            glued[start:at] = text[start:at].replace(" ", _GLUE)
    lines = textwrap.wrap(
        "".join(glued),
        width,
        initial_indent=label,
        subsequent_indent=" " * (len(label) + hanging),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_GLUE, " ") for line in lines]
