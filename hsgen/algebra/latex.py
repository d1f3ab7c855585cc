"""Prints coefficients and expressions as LaTeX that can break across lines."""

import re

from hsgen.algebra.notation import Notation
from hsgen.algebra.words import Letter

_GREEK = frozenset({"alpha", "beta", "gamma", "delta", "kappa", "lambda", "mu", "nu", "rho", "sigma", "tau"})
# TeX cannot break a fraction or a root, so a longer one is written in line.
MAX_UNBROKEN = 120


class Latex(Notation):
    times = r"\,"

    def name(self, name: str) -> str:
        if name == "I":
            return r"\mathrm{i}"
        stem = re.split("[^A-Za-z]", name)[0]
        index = name.removeprefix(stem).removeprefix("_").replace("_", ",")
        stem = f"\\{stem}" if stem in _GREEK else stem if len(stem) == 1 else rf"\mathrm{{{stem}}}"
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

    def fraction(self, above: list[str], below: list[str], body: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        if not below:
            parts = above
        elif len(bottom) > MAX_UNBROKEN:
            parts = [*above, self.group(bottom) + "^{-1}"]
        elif len(top) > MAX_UNBROKEN:
            parts = [rf"\frac{{1}}{{{bottom}}}", top]
        else:
            parts = [rf"\frac{{{top or 1}}}{{{bottom}}}"]
        return self.times.join(parts + body) or "1"


LATEX = Latex()
