"""What a measurement of --spectrum costs."""

from collections.abc import Iterator

from timing import Result, best_times, printed_numbers, warm_chain

from hsgen.simulator.measuring.operators import SliceOperators
from hsgen.simulator.observables.request import Request


def spectrum(command: str | None) -> Iterator[Result]:
    """A command that prints its operators for each slice and the ms of measuring them, for SU(3) on 8⁴."""
    for N, lattice, beta in ((2, "18x18x20", 6.0), (3, "8x8x8x8", 5.7)):
        chain = warm_chain(N, lattice, {"F": beta})
        channels = Request(spectrum=True).channels(chain.theory)
        times = best_times(
            {"update": chain.update, "spectrum": SliceOperators(chain.field, channels).measure}, 20
        )
        count, ms = sum(channel.shape[0] * channel.shape[1] for channel in channels), 1e3 * times["spectrum"]
        yield Result(
            f"SU({N}) {lattice}: measurement / update",
            f"{count} operators in {ms:.2f} ms",
            times["spectrum"] / times["update"],
        )
    if command:
        theirs, their_ms = printed_numbers(command)
        yield Result(
            "time per operator: other code / hsgen",
            f"{theirs:.0f} in {their_ms:.1f} ms",
            their_ms / theirs * count / ms,
        )
