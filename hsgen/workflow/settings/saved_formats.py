"""Which theories fit the formats of `--save-format`. NERSC holds them all."""

from hsgen.errors import InputError
from hsgen.generator.theory.theory import Theory

_NAMES = {"ildg": "ILDG", "openqcd": "openQCD", "hirep": "HiRep"}


def check_save_format(format: str, theory: Theory) -> None:
    if format not in _NAMES:
        return
    if theory.dimension != 4:
        limit = f"hold four dimensions, not {theory.dimension}"
    elif format == "openqcd" and theory.N != 3:
        limit = f"hold SU(3), not SU({theory.N})"
    elif format == "openqcd" and any(extent % 2 for extent in theory.lattice):
        limit = "hold only lattices with even extents"
    elif format != "ildg" and theory.twist:
        limit = "cannot record a twist"
    else:
        return
    raise InputError(f"{_NAMES[format]} files {limit}; use --save-format nersc")
