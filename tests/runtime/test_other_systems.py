"""Other processors, other versions of Numba, and processes that fork or have threads of their own."""

import os
import platform
import sys

import pytest

import hsgen
from tests.helpers import for_arm
from tests.helpers.production import HSGEN, MIXED, MIXED_FLAGS, ROOT, finished, random_links, started


def compiled_for_arm(features, *arguments):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    return finished(sys.executable, "-m", for_arm.__name__, *arguments, env=environment, cwd=ROOT)


@pytest.mark.slow
@pytest.mark.parametrize("form", [(3, "double"), (2, "single")], ids=str)
def test_every_kernel_compiles_for_arm(form):
    status, output, errors = compiled_for_arm("", *form)
    assert status == 0, errors
    assert output.split() == for_arm.names()
    assert {"links", "factors", "flow", "measure"} < set(output.split())


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the features are those of x86")
def test_an_instruction_of_x86_does_not_compile_for_arm():
    status, output, errors = compiled_for_arm("+avx2", 3, "double", "measure")
    assert (status != 0, output) == (True, "")
    assert "LLVM ERROR" in errors


WITHOUT_PRIVATE_METHODS = """
from hsgen.runtime.vector import inlining
inlining.PRIVATE_METHODS += ("_gone",)
import hsgen
from tests.helpers.production import random_links
print(hsgen.measure(random_links((4, 6), 2), threads=1).plaquette)
"""


@pytest.mark.slow
def test_without_the_private_methods_of_numba_kernels_still_compile(tmp_path):
    environment = os.environ | {"HSGEN_CACHE": str(tmp_path)}
    status, output, errors = finished(
        sys.executable, "-c", WITHOUT_PRIVATE_METHODS, env=environment, cwd=ROOT
    )
    assert status == 0, errors
    assert errors.count("compiling is slower") == 1
    assert float(output) == pytest.approx(hsgen.measure(random_links((4, 6), 2)).plaquette, abs=1e-14)


def test_a_disabled_compiler_is_named():
    status, _, errors = finished(*HSGEN, "run", *MIXED_FLAGS, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert status == 2
    assert errors.startswith("error: NUMBA_DISABLE_JIT is set")


FORKING = f"""
import multiprocessing, signal, threading, warnings, hsgen
from hsgen.runtime import engine
warnings.simplefilter("ignore", DeprecationWarning)
engine.WORTH_A_THREAD = 1
chain = hsgen.Chain(**{MIXED | {"threads": 2}})
assert threading.active_count() > 1

def step(count):
    chain.update(count)
    return chain.measure()["action"]

def endless(running):
    chain._progress = lambda *_: running.set()
    chain.update(10**9)

context = multiprocessing.get_context("fork")
with context.Pool(1) as pool:
    assert pool.map(step, [3]) == [step(3)]
running = context.Event()
child = context.Process(target=endless, args=[running])
child.start()
running.wait()
child.terminate()
child.join()
assert child.exitcode == -signal.SIGTERM
"""


def test_a_chain_with_threads_goes_on_after_a_fork_and_can_be_stopped():
    with started(sys.executable, "-c", FORKING) as process:
        _, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors


OVERLAPPING = """
import threading, time, numpy, threadpoolctl
from hsgen.runtime.blas import one_blas_thread

def show():
    print(*{library["num_threads"] for library in threadpoolctl.threadpool_info()})

def first():
    with one_blas_thread():
        entered.set()
        leave.wait()
    left.set()
    time.sleep(600)

entered, leave, left = (threading.Event() for _ in range(3))
show()
threading.Thread(target=first, daemon=True).start()
entered.wait()
with one_blas_thread():
    leave.set()
    time.sleep(0.1)
    show()
left.wait()
show()
"""


def test_python_threads_that_overlap_leave_blas_as_they_found_it():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    status, output, errors = finished(sys.executable, "-c", OVERLAPPING, env=environment)
    assert status == 0, errors
    if not output.startswith("2\n"):
        pytest.skip("this BLAS has no threads to limit")
    assert output.split() == ["2", "1", "2"]
