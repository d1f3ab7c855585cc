"""`hsgen measure`."""

from typing import Annotated, Any

import typer

import hsgen
from hsgen.cli.flags import with_flags
from hsgen.cli.options import Json
from hsgen.cli.output import print_json, print_table
from hsgen.settings.declaration import declared
from hsgen.settings.options import ObservableOptions


@with_flags(("N", "lattice", "twist", "twist_tensor", "threads", *declared(ObservableOptions)))
def command(
    file: Annotated[str, typer.Argument(metavar="CONFIG", help="A NERSC or ILDG file.")],
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Check a gauge configuration and measure it."""
    result = hsgen.measure(file, **flags)
    record = result.to_json()
    if as_json:
        print_json(record)
        return
    checksum = f"checksum {result.checksum} verified" if result.checksum else "no checksum"
    print(f"SU({result.N}) on {record['lattice']}, {result.format.upper()}, {checksum}\n")
    values = {"plaquette": result.plaquette} | result.observables
    print_table(("observable", " value"), ((name, f"{value: z.12f}") for name, value in values.items()))
