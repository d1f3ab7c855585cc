"""Loops, branches and calls that stay in the emitted code. Python's own loops unroll."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import WORD, Integer, Mask, as_integer


def call_outlined(
    builder: ir.IRBuilder, name: str, returns: ir.Type, emit: Callable[..., ir.Value], *arguments: ir.Value
) -> ir.Value:
    """Calls a function whose body, `emit(builder, *arguments)`, is written out only once."""
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.{current()}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        inner = ir.IRBuilder(function.append_basic_block("entry"))
        inner.ret(emit(inner, *function.args))
    return builder.call(function, arguments)


@contextmanager
def loop(builder: ir.IRBuilder, stop: Integer | int, start: Integer | int = 0) -> Iterator[Integer]:
    first, last = as_integer(builder, start).value, as_integer(builder, stop).value
    with cgutils.for_range(builder, last, start=first) as counter:
        yield Integer(builder, counter.index)


def when(condition: Mask) -> AbstractContextManager[None]:
    return condition.builder.if_then(condition.value)


def cases(flag: Integer, plain: Any, flagged: Any) -> Iterator[Any]:
    """Emits the body of a `for` twice: for where the flag is 0, and for where it is not."""
    with flag.builder.if_else(flag.equals(0).value) as branches:
        for branch, value in zip(branches, (plain, flagged), strict=True):
            with branch:
                yield value


@contextmanager
def do_while(builder: ir.IRBuilder) -> Iterator[tuple[Integer, list[Mask]]]:
    """Counts from 0, and repeats the body while the mask that it appends to the list is true."""
    before = builder.block
    body, end = builder.append_basic_block("do"), builder.append_basic_block("done")
    builder.branch(body)
    builder.position_at_end(body)
    count = builder.phi(WORD)
    count.add_incoming(WORD(0), before)
    again: list[Mask] = []
    yield Integer(builder, count), again
    count.add_incoming(builder.add(count, WORD(1)), builder.block)
    builder.cbranch(again[0].value, body, end)
    builder.position_at_end(end)
