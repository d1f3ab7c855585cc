"""A limit on algebraic work, so that no input can keep the program busy without end."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from hsgen.errors import InputError


@dataclass
class _Budget:
    left: int
    message: str


_current: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def work_limit(steps: int, what: str) -> Iterator[None]:
    """Raises InputError once the block has taken `steps` steps; a step is one product of monomials."""
    token = _current.set(_Budget(steps, f"{what} is too large: it takes over {steps:,} steps of algebra"))
    try:
        yield
    except RecursionError:
        raise InputError(f"{what} is nested too deeply") from None
    finally:
        _current.reset(token)


def spend(steps: int) -> None:
    if budget := _current.get():
        budget.left -= steps
        if budget.left < 0:
            raise InputError(budget.message)
