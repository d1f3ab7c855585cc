"""The flags that several commands share. Values stay text: `hsgen.settings.values` parses them."""

from typing import Annotated, Any

import typer


def flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Group = Annotated[str | None, flag("--N", "N", "The N of SU(N).")]
Lattice = Annotated[
    str | None, flag("--lattice", "8x8x8x4", "Extents; the last direction is the compact one.")
]
Beta = Annotated[
    list[str] | None,
    flag("--beta", "REP=VALUE", 'A plaquette coupling, like F=5.7 or "(2,1)=2.8". Repeatable.'),
]
Alpha = Annotated[
    list[str] | None,
    flag("--alpha", "[DIR:]A1,A2", "Double-trace couplings, in the last direction or in DIR. Repeatable."),
]
Gamma = Annotated[
    list[str] | None,
    flag("--gamma", "[DIR:]REP=VALUE", "The coupling of a character of the Polyakov line. Repeatable."),
]
Twist = Annotated[str | None, flag("--twist", "K", "The symmetric twist exp(2πi K/√N) in every plane.")]
TwistTensor = Annotated[
    str | None, flag("--twist-tensor", "N01,N02,...", "A twist exp(2πi n/N) for each plane μ < ν.")
]
Threads = Annotated[
    str | None, flag("--threads", "COUNT", "Threads. Default: all cores, or 1 for each rank.")
]
