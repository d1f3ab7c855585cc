"""Lets threads wait for each other without returning to Python."""

import os

from llvmlite import ir

from hsgen.runtime.vector.control import do_while, when
from hsgen.runtime.vector.lanes import WORD, Integer, call

# After this many looks a thread gives way, in case the one it waits for needs its core.
PATIENCE = 2000
# Both take no argument and return a 32-bit integer.
GIVE_WAY = "SwitchToThread" if os.name == "nt" else "sched_yield"


def wait(address: Integer, arrivals: Integer) -> None:
    builder = address.builder
    counter = builder.inttoptr(address.value, WORD.as_pointer())
    builder.atomic_rmw("add", counter, WORD(1), "acq_rel")
    with do_while(builder) as (looks, again):
        with when(~(looks < PATIENCE)):
            call(builder, GIVE_WAY, ir.IntType(32))
        again.append(Integer(builder, builder.load_atomic(counter, "acquire", 8)) < arrivals)
