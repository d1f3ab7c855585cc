"""hsgen derive."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hsgen.cli.flags import Json, flag, with_flags
from hsgen.cli.output import print_json

Format = Annotated[str, flag("--format", "text|latex", "Plain text (the default), or a LaTeX document.")]
DoubleTraces = Annotated[
    str, flag("--double-traces", "K", "Add the terms alpha_n |Tr U^n|^2 to the action, for n up to K.")
]
Reduced = Annotated[bool, typer.Option("--reduced", help="For a plaquette that has a direction of extent 1.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist with other content.")]


def wants_latex(format: str) -> bool:
    from hsgen.workflow.settings.values import parse_choice

    return parse_choice(format, "--format", ("text", "latex")) == "latex"


@with_flags(["gauge_group", "scalar", "beta", "alpha", "gamma", "action", "coupling"])
def command(
    rep: Annotated[
        list[str] | None,
        flag("--rep", "REP", 'A character of the plaquette or Polyakov line, like "(2,1)" or A. Repeatable.'),
    ] = None,
    term: Annotated[
        list[str] | None,
        flag("--term", "[LOOP:] POLYNOMIAL", 'In place of --rep, like "tr(U)^4 - 2*chi[A]". Repeatable.'),
    ] = None,
    sign: Annotated[
        list[str] | None,
        flag("--sign", "+|-", "The sign of all couplings, or one for each, like +-+. Default: + and -."),
    ] = None,
    N: Annotated[
        str | None, flag("--N", "N", "Derive for matrices of this size alone. Default: symbolic in N.")
    ] = None,
    double_traces: DoubleTraces = "0",
    split: Annotated[
        str | None,
        flag(
            "--split", "DEGREE", "Linearise up to this degree, and accept on the rest. auto: as a run does."
        ),
    ] = None,
    keep_double_traces: Annotated[
        bool, typer.Option("--keep-double-traces", help="With --split: linearise every double trace too.")
    ] = False,
    reduced: Reduced = False,
    lattice: Annotated[
        str | None, flag("--lattice", "8x8x8x4", "Make the cuts that the loop needs on this lattice.")
    ] = None,
    out: Annotated[Path | None, flag("--out", "DIR", "Write each scheme's file and kernel here.")] = None,
    language: Annotated[
        str | None,
        flag("--language", "numba|c", "With couplings: the language of the tuned kernel. Default: numba."),
    ] = None,
    name: Annotated[
        str | None, flag("--name", "STEM", "The name of the files, with which a header's functions begin.")
    ] = None,
    force: Force = False,
    format: Format = "text",
    json: Json = False,
    **couplings: Any,
) -> None:
    """Find and prove the scheme with the fewest Gaussians, or write a tuned kernel to take away."""
    from hsgen.api.derive import derive
    from hsgen.presentation.progress import shown

    latex = wants_latex(format)
    with shown(None, "schemes"):
        result = derive(
            rep or (), term=term or (), sign=sign or None, N=N, double_traces=double_traces, split=split,
            keep_double_traces=keep_double_traces, reduced=reduced, lattice=lattice, language=language,
            name=name, out=out, force=force, **couplings,
        )  # fmt: skip
    if json:
        print_json(result.to_json() | ({"latex": result.latex()} if latex else {}))
        return
    print(result.latex() if latex else result.text(), end="", flush=True)
    for item in result.schemes if out else ():
        typer.echo(f"wrote {item.scheme_file} and {item.kernel_file}", err=True)
