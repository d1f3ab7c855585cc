"""Prints coefficients and expressions as LaTeX that can break across lines."""

import re
from collections import Counter

from hsgen.generator.algebra.notation import Notation
from hsgen.generator.algebra.words import Letter, TraceTerm, Word, conjugate

_GREEK = "alpha|beta|gamma|delta|kappa|lambda|mu|nu|rho|sigma|tau|phi|chi|psi|Delta|Sigma|Phi|Psi"
# TeX cannot break a fraction or a root, so a longer one is written in line.
MAX_UNBROKEN = 120


class Latex(Notation):
    times = r"\,"

    def name(self, name: str) -> str:
        if name == "I":
            return r"\mathrm{i}"
        if name.endswith("'"):
            return f"{{{self.name(name[:-1])}'}}"
        stem = re.split("[^A-Za-z]", name)[0]
        index = name.removeprefix(stem).removeprefix("_").replace("_", ",")
        index = re.sub(r",?bar(\w+)", r",\\overline{\1}", index).removeprefix(",")
        if len(stem) != 1:
            stem = f"\\{stem}" if re.fullmatch(_GREEK, stem) else rf"\mathrm{{{stem}}}"
        return rf"{stem}_{{\mathrm{{{index}}}}}" if index else stem

    def group(self, text: str) -> str:
        return rf"\bigl({text}\bigr)"

    def power(self, base: str, power: int) -> str:
        return base if power == 1 else f"{base}^{{{power}}}"

    def root(self, text: str) -> str:
        return rf"\sqrt{{{text}}}" if len(text) < MAX_UNBROKEN else self.group(text) + "^{1/2}"

    def letter(self, letter: Letter, power: int) -> str:
        if letter.power > 0:
            return self.power(self.name(letter.name), power)
        star = r"\dagger" if letter.space.is_matrix else "*"
        return f"{self.name(letter.name)}^{{{star}{f' {power}' if power > 1 else ''}}}"

    def trace(self, text: str, power: int) -> str:
        return self.power(rf"\mathrm{{Tr}}({text})", power)

    def term(self, term: TraceTerm) -> list[str]:
        """A scalar times its conjugate is an absolute square."""
        counts, factors = Counter(term.scalars), []
        for word in sorted(counts, key=lambda word: (word[0].space.is_matrix, word[0].power < 0)):
            (other,) = conjugate(TraceTerm((word,))).scalars
            if pairs := min(counts[word], counts[other]) * (other != word):
                factors.append(self.power(rf"\lvert {self._scalar(word)}\rvert", 2 * pairs))
                counts.subtract({word: pairs, other: pairs})
            if not (count := counts.pop(word)):
                continue
            if not word[0].space.is_matrix:
                factors.append(self.letter(word[0], count))
            elif count > 1 or term.word:
                factors.append(self.power(f"({self._scalar(word)})", count))
            else:
                factors.append(self._scalar(word))
        return factors + self.word(term.word)

    def _scalar(self, word: Word) -> str:
        letters = self.word(word)
        if not word[0].space.is_matrix:
            return letters[0]
        return rf"\mathrm{{Tr}}\,{letters[0]}" if len(letters) == 1 else self.trace(" ".join(letters), 1)

    def fraction(self, above: list[str], below: list[str], body: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        if not below:
            parts = above
        elif len(bottom) > MAX_UNBROKEN:
            parts = [*above, self.group(bottom) + "^{-1}"]
        elif len(top) > MAX_UNBROKEN:
            parts = [rf"\frac{{1}}{{{bottom}}}", top]
        else:
            parts = [rf"\frac{{{_bare(above) or 1}}}{{{_bare(below)}}}"]
        return self.times.join(parts + body) or "1"


def _bare(factors: list[str]) -> str:
    """A sum that stands alone above or below the bar needs no brackets."""
    text = Latex.times.join(factors)
    return text[6:-6] if len(factors) == 1 and text.startswith(r"\bigl(") and text.endswith(")") else text


def broken(formula: str, width: int) -> list[str]:
    """Lines of about `width` visible characters, for a renderer that breaks none itself."""
    lines, depth = [""], 0
    for part in re.split(r"(?= [-+] )", formula):
        if not depth and lines[-1] and _visible(lines[-1] + part) > width:
            lines.append("")
        lines[-1] += part
        depth += part.count("{") - part.count("}")
    return lines


def _visible(formula: str) -> int:
    return len(re.sub(r"\\[A-Za-z]+|\\,|[{}^_]", "", formula))


LATEX = Latex()
