"""Rewrites this folder's schemes and kernels: run `python generated/update.py`."""

from pathlib import Path

from hsgen import derive

REPRESENTATIONS = ("A", "(2)", "(1,1)", "(3)", "(2,1)", "(1,1,1)")


def update(folder: Path) -> None:
    for stale in [*folder.glob("rep_*"), *folder.glob("term_*")]:
        stale.unlink()
    for representation in REPRESENTATIONS:
        derive(representation, out=folder)
    derive("F", reduced=True, out=folder)
    derive("(5)", sign="+", N=3, split=2, out=folder)
    derive(term="rectangle: -0.4*chi[F]", lattice="1x1x1x1", out=folder)


if __name__ == "__main__":
    update(Path(__file__).parent)
