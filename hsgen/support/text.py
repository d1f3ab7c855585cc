"""Text as people and their systems have it: encodings, TOML, keys and numbers."""

import codecs
import re
import sys
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache, wraps
from math import isfinite
from os import PathLike
from typing import Any, ParamSpec

from hsgen.errors import InputError

P = ParamSpec("P")

MAX_TEXT_BYTES = 4 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of spaces, quotes and the minus sign.
_PLAIN = str.maketrans(
    {"\ufeff": None, "\u200b": None, "\x1a": None, "\u2212": "-", "\u2013": "-"}
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.ASCII | re.IGNORECASE)
_STRING_OR_COMMENT = re.compile(r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*')
_TIGHT_COMMA = re.compile(r"(?<![\w.])[+-]?\d[\d.]*,\d+(?![\d.])")

# The name of an error handler for output, which spells out what an encoding lacks.
PLAIN_WORDS = "hsgen-plain-words"
_SPELT = {
    "Σ": "Sum", "Π": "Prod", "λ": "lambda", "Λ": "Lambda", "µ": "u", "†": "^dag", "√": "sqrt", "∂": "d",
    "∇": "grad", "∞": "inf", "·": "*", "⋅": "*", "×": "x", "±": "+-", "½": "1/2", "⟨": "<", "⟩": ">",
    "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "→": "->", "↦": "->", "←": "<-", "−": "-", "–": "-",
    "—": "-", "⁻": "-", "⚠": "!",
}  # fmt: skip


def _in_ascii(text: str, place: int) -> str:
    sign, name = text[place], unicodedata.name(text[place], "")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name)
    if sign in _SPELT:
        word = _SPELT[sign]
    elif greek:
        word = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    else:
        word = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    if "SUPERSCRIPT" in name and not (place and "SUPERSCRIPT" in unicodedata.name(text[place - 1], "")):
        return f"^{word}"
    if not word and not unicodedata.combining(sign):
        return sign.encode("ascii", "backslashreplace").decode()
    return word + " " * (bool(greek) and text[place + 1 : place + 2].isalpha())


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_in_ascii(error.object, place) for place in range(error.start, error.end)), error.end


codecs.register_error(PLAIN_WORDS, _spell_out)


def printable(text: str) -> str:
    """The text as standard output can show it: with "beta" for β, if its encoding has no Greek."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, PLAIN_WORDS).decode(encoding)


def for_printing(method: Callable[P, str]) -> Callable[P, str]:
    """Makes a method such as `__repr__` return `printable` text."""

    @wraps(method)
    def printing(*arguments: P.args, **keywords: P.kwargs) -> str:
        return printable(method(*arguments, **keywords))

    return printing


class Message(str):
    """A text for the user, which is `printable` when it is printed alone or in a list."""

    __slots__ = ()

    def __new__(cls, text: str) -> "Message":
        return super().__new__(cls, str.__str__(text))

    def __str__(self) -> str:
        return printable(super().__str__())

    def __repr__(self) -> str:
        return repr(str(self))

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


def read_text(path: str | PathLike[str]) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, without byte-order mark and with LF line ends."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is larger than {MAX_TEXT_BYTES // 2**20} MiB, the limit for a text file")
    encoding = encoding_of(data)
    if encoding == "utf-8":
        # A comment in a legacy code page changes nothing, so it need not be understood.
        text = data.decode(encoding, errors="replace")
        for number, line in enumerate(_blank_comments(text).splitlines(), 1):
            if "\ufffd" in line or "\0" in line:
                raise InputError(f"{path}, line {number}: this is not UTF-8 text; save the file as UTF-8")
    else:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path} is not valid {encoding.upper()} text; save it as UTF-8") from None
    return _unix_lines(text.lstrip("\ufeff"))


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _unix_lines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text)


def _blank_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else match[0], text)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """Parse TOML. An error names the file, the line and, where it is plain, the cause."""
    text = _unix_lines(text).translate(_PLAIN)
    _refuse_decimal_commas(text, name)
    # Capitalised truth values are mended; strings and comments match first and stay as they are.
    text = re.sub(
        rf"{_STRING_OR_COMMENT.pattern}|(?P<truth>\b(?i:true|false)\b)",
        lambda match: match[0].lower() if match["truth"] else match[0],
        text,
    )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if not place:
            raise InputError(f"{name} is not valid TOML: {error}") from None
        line = text.split("\n")[int(place[1]) - 1].strip()
        cause = str(error).replace(place[0], "")
        if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
            cause = "this key is given twice"
        elif re.search(r"=\s*[+-]?(\.\d|\d+\.(?!\d)|0\d)", line):
            cause = "a TOML number has digits on both sides of its point and no leading zero"
        elif re.match(r"[^=\"']*=\s*[^\"'\[{]*[A-Za-z]", line):
            cause = "text must be in quotes"
        elif re.match(r"\(.*=", line):
            cause = "a key with brackets must be in quotes"
        raise InputError(f"{name}, line {place[1]}: {cause}: {line[:100]}") from None


def _refuse_decimal_commas(text: str, name: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda match: '""' + "\n" * match[0].count("\n"), text)
    depth = 0
    for number, line in enumerate(bare.split("\n"), 1):
        for match in _TIGHT_COMMA.finditer(line):
            before = line[: match.start()]
            in_array = depth + before.count("[") - before.count("]") > 0
            # [1,2,3] is a list and so is [0.5,2], but [0,2, 0,5] and [0,05] are not what they seem.
            doubtful = "." not in match[0] and re.search(r",0\d|\d,\s+[+-]?\d|\d,\s*$|;", line)
            if not in_array or doubtful:
                raise InputError(f"{name}, line {number}: {_comma_message(match[0])}")
        depth += line.count("[") - line.count("]")


def _comma_message(text: str) -> str:
    return (
        f"the comma in {text} is ambiguous: write a decimal point rather than a decimal comma, "
        "no thousands separator, and a list as [1, 2]"
    )


def match_keys(
    table: Mapping[str, Any], known: Iterable[str], where: str, others: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table with its keys spelt as in `known`; letter case, hyphens and spaces do not matter.

    `others` maps further spellings to known keys.
    """
    spellings = {_fold(key): key for key in known}
    spellings |= {_fold(other): key for other, key in (others or {}).items()}
    matched: dict[str, Any] = {}
    for key, value in table.items():
        if _fold(key) not in spellings:
            nearest = get_close_matches(_fold(key), spellings, n=1, cutoff=0.5)
            hint = f"the keys are {', '.join(dict.fromkeys(spellings.values()))}"
            if nearest:
                hint = f"did you mean {spellings[nearest[0]]!r}?"
            raise InputError(f"{where}: unknown key {key!r}; {hint}")
        if spellings[_fold(key)] in matched:
            raise InputError(f"{where}: {spellings[_fold(key)]} is given twice")
        matched[spellings[_fold(key)]] = value
    return matched


@lru_cache(1024)
def _fold(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).casefold()


def parse_float(value: object, name: str) -> float:
    """A finite number, given as one or as text."""
    text = str(value).translate(_PLAIN).strip()
    if re.fullmatch(r"[+-]?[\d.]*(,[\d.]+)+([eE][+-]?\d+)?", text):
        raise InputError(f"{name}: {_comma_message(text)}")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{name} must be a number, not {str(value)[:60]!r}")
    if not isfinite(float(text)):
        raise InputError(f"{name} must be finite, not {text[:60]}")
    return float(text)


def parse_int(value: object, name: str, low: int = -(2**63), high: int = 2**63 - 1) -> int:
    """A whole number from `low` to `high`, given as one or as text such as "20" or "1e6"."""
    text = str(value).strip()
    if re.fullmatch(r"[+-]?\d{1,40}", text, re.ASCII):
        number = int(text)
    elif re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise InputError(f"{name}: {text} is ambiguous: write {text[:-4]} or {text.replace('.', '')}")
    elif (real := parse_float(value, name)).is_integer():
        number = int(real)
    else:
        raise InputError(f"{name} must be a whole number, not {text}")
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {text}")
    if number > high:
        raise InputError(f"{name} must be at most {high}, not {text}")
    return number
