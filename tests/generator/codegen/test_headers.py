"""The header to take away, as C99, as C++ and as CUDA: it gives the scheme's factors, and has safe names."""

import ctypes
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hsgen import derive
from hsgen.generator.codegen.standalone import standalone_source
from tests.helpers.chains import weyl_values
from tests.helpers.standalone import Sample, every_case, uncompiled

ROOT = Path(__file__).parents[3]
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wcast-qual", "-Wconversion", "-Wdouble-promotion", "-Werror"]
CUDA = "nvcc -std=c++17 -x cu -Werror all-warnings -Xcompiler -fPIC"
slow = pytest.mark.slow


def build(folder, compiler, source, *more):
    """The compiler's verdict."""
    if not shutil.which((words := compiler.split())[0]):
        pytest.skip(f"needs {words[0]}")
    (folder / "all.c").write_text(source + "\n")
    flags = [] if compiler == CUDA else [*WARNINGS, "-fPIC"]
    command = [*words, *flags, "-O1", "-I.", "-shared", "all.c", "-o", "all.so", *more]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def library(*arguments):
    verdict = build(*arguments)
    assert not verdict.returncode, verdict.stderr[:3000]
    return ctypes.CDLL(str(arguments[0] / "all.so"))


def callers(folder, name, case, number, real, export):
    """NAME(u, g, f, work) uses the work space if there is one, and returns the count of Gaussians."""
    (folder / f"{name}.h").write_text(standalone_source(*case, "c", name))
    return f"""
        #include "{name}.h"
        #include "{name}.h"
        {export} int {name}(const {number} *u, const {real} *g, {number} *f, {real} *work) {{
            if (work) {name}_factor_in(u, g, f, work); else {name}_factor(u, g, f);
            return {name.upper()}_GAUSSIANS;
        }}
        {export} int {name}_work(void) {{ return {name.upper()}_WORK; }}
        #if {name.upper()}_SPLIT
        {export} {real} {name}_rest(const {number} *u) {{ return {name}_remainder(u); }}
        #endif"""


def assert_right(functions, name, case, real):
    sample, precision = Sample(*case), 1e-11 if real == "double" else 3e-6
    real, number = (np.float64, np.complex128) if real == "double" else (np.float32, np.complex64)
    # One Gaussian too many would be seen, and so would an entry of f that is not written.
    inputs, gaussians = sample.inputs.astype(number), np.append(sample.gaussians, np.nan).astype(real)
    work = np.full(functions[f"{name}_work"]() + 1, np.nan, real)
    for space in (None, work.ctypes):
        found = np.full(sample.factors.shape, np.nan, number)
        assert functions[name](inputs.ctypes, gaussians.ctypes, found.ctypes, space) == len(sample.gaussians)
        sample.assert_factors(found, precision)
    assert np.isnan(work[-1])
    if case[0].is_split:
        rest = functions[f"{name}_rest"]
        rest.restype = np.ctypeslib.as_ctypes_type(real)
        assert rest(sample.whole.astype(number).ctypes) == pytest.approx(sample.remainder, rel=30 * precision)


@pytest.mark.parametrize(
    ("compiler", "number", "real"),
    [
        ("gcc -std=c99 -pedantic", "double _Complex", "double"),
        pytest.param("g++ -std=c++17 -x c++ -pedantic", "std::complex<double>", "double", marks=slow),
        pytest.param("g++ -std=c++17 -x c++ -pedantic", "std::complex<float>", "float", marks=slow),
        pytest.param("clang -std=c99 -pedantic", "double _Complex", "double", marks=slow),
        pytest.param("clang++ -std=c++17 -x c++ -pedantic", "std::complex<double>", "double", marks=slow),
        pytest.param("clang++ -std=c++20 -x c++ -pedantic", "std::complex<float>", "float", marks=slow),
        pytest.param("g++ -std=c++11 -x c++", "double _Complex", "double", marks=slow),
        pytest.param(CUDA, "float2", "float", marks=slow),
        pytest.param(CUDA, "cuda::std::complex<double>", "double", marks=slow),
        pytest.param(CUDA, "cuda::std::complex<float>", "float", marks=slow),
    ],
)
def test_headers_share_a_program_and_give_the_same(tmp_path, compiler, number, real):
    """With nvcc, each is also compiled into a kernel. The numbers are those of its code for the host."""
    is_c = "++" not in compiler
    own = "cuda/std/complex" if compiler == CUDA else "complex" if "std" in number else "complex.h"
    # A user's program is likely to have macros of these names, and to take a header for one of plain C.
    lines = [f"#include <{own}>", "#include <math.h>", "#define N 3", "#define L 8", "#define V 4096"]
    lines += ['extern "C" {'] * (not is_c)
    for name, case in every_case().items():
        lines.append(callers(tmp_path, name, case, number, real, ""))
        if compiler == CUDA:
            lines.append(
                f"__global__ void {name}_kernel(const {number} *u, const {real} *g, {number} *f) {{\n"
                f"{name}_factor(u, g, f);\n#if {name}_SPLIT\n*({real} *) f = {name}_remainder(u);\n#endif\n}}"
            )
    functions = library(tmp_path, compiler, "\n".join(lines + ["}"] * (not is_c)))
    for name, case in every_case().items():
        assert_right(functions, name, case, real)


def test_a_header_has_no_state_and_allocates_only_what_no_stack_holds():
    for name, case in every_case().items():
        source = standalone_source(*case, "c", name)
        assert ("malloc" in source) == (name == "heap") and not re.search(r"^ +static ", source, re.MULTILINE)


@pytest.mark.parametrize("compiler", ["gcc -std=c99", "g++ -std=c++17 -x c++"])
def test_names_that_differ_in_case_alone_and_words_of_the_language(tmp_path, compiler):
    cases = every_case()
    named = {
        "mixed": cases["scalar"],
        "Mixed": cases["paper"],
        "class": cases["line"],
        "MiXed": cases["traceless"],
        "int": cases["linear"],
    }
    for name, case in named.items():
        (tmp_path / f"{name}.h").write_text(standalone_source(*case, "c", name))
    included = "".join(f'#include "{name}.h"\n' for name in named)
    both = """
        int counts[] = {mixed_GAUSSIANS, Mixed_GAUSSIANS, CLASS_N, INT_N, MIXED_SPLIT};
        void each(const double _Complex *u, const double *g, double _Complex *f) {
            mixed_factor(u, g, f), Mixed_factor(u, g, f), class_factor(u, g, f), int_factor(u, g, f);
        }"""
    counts = (ctypes.c_int * 5).in_dll(library(tmp_path, compiler, included + both), "counts")
    assert list(counts) == [2, 102, 4, 2, 0]
    for use in ("int count = MIXED_GAUSSIANS;", "#if MIXED_N\n#endif"):
        assert "two_headers_have_these_capitals" in build(tmp_path, compiler, included + use).stderr
    (tmp_path / "Mixed.h").write_text(standalone_source(*cases["paper"], "c", "mixed"))
    assert "redefin" in build(tmp_path, compiler, included).stderr


def test_what_is_no_complex_type_does_not_compile_and_what_converts_to_one_of_c99_does(tmp_path):
    (tmp_path / "k.h").write_text(standalone_source(*every_case()["split"], "c", "k"))
    start = '#include <complex>\n#include "k.h"\nstruct Own { operator double _Complex *(); };\n'
    for kind, is_fit in (("Own", True), ("double *", False), ("std::complex<int> *", False)):
        source = start + f"double rest({kind} u) {{ return k_remainder(u) * drand48(); }}"
        verdict = build(tmp_path, "g++ -std=c++17 -x c++", source)
        assert (verdict.returncode == 0, "static assertion failed" in verdict.stderr) == (is_fit, not is_fit)


def test_a_field_may_have_any_name(tmp_path):
    terms = ["link: tr(constexpr*U*constexpr'*dag(U)) + tr(dag(EOF)*U*EOF')^2 + tr(dag(range)*U*range')"]
    fields = ["constexpr=adjoint", "EOF=fundamental", "range=fundamental"]
    (item,) = derive(N=2, scalar=fields, term=terms, language="c", split=1).schemes
    case = item.scheme, item.values
    source = "#include <complex>\n" + callers(
        tmp_path, "k", case, "std::complex<double>", "double", 'extern "C"'
    )
    assert_right(library(tmp_path, "g++ -std=c++17 -x c++", source), "k", case, "double")
    sample = Sample(*case)
    sample.assert_factors(uncompiled(*case)["factors"](sample.inputs, gaussians=sample.gaussians))


@pytest.mark.parametrize("order", [1, -1])
def test_a_header_shares_a_program_with_one_of_the_last_release(tmp_path, order):
    case = every_case()["paper"]
    parts = [
        f'#include "{ROOT}/tests/compatibility/format3/kernels/mixed.h"',
        callers(tmp_path, "k", case, "double _Complex", "double", ""),
    ]
    assert_right(library(tmp_path, "gcc -std=c99", "\n".join(parts[::order])), "k", case, "double")


def example_pulls(folder, file, *changes):
    """Its commands are those at its top. In two dimensions Weyl's formula has the exact values."""
    source = (ROOT / "examples" / file).read_text()
    generate, commands = re.findall(r"^[/ ]+((?:hsgen|cc|c\+\+) .*)", source, re.MULTILINE)
    if not shutil.which(commands.split()[0]):
        pytest.skip("needs a compiler")
    subprocess.run(f"{sys.executable} -m {generate}", shell=True, cwd=folder, check=True)
    (folder / "examples").mkdir()
    exact = [weyl_values(3, beta)["chi[F]"][0] for beta in ({"F": 4}, {"F": 4, "(2)": 1.5})]
    for old, new in (("", ""), *changes):
        assert old in source
        (folder / "examples" / file).write_text(source.replace(old, new))
        output = subprocess.check_output(commands, shell=True, cwd=folder, text=True)
        means, errors = np.array(re.findall(r"(\d\.\d+) \+- (\d\.\d+)", output), float).T
        assert errors.max() < 0.001
        yield abs(means - exact[-len(means) :]) / errors


@slow
def test_the_c_example_gives_the_exact_plaquette(tmp_path):
    narrow = "gaussians[k] = gaussian()", "gaussians[k] = 0.8 * gaussian()"
    (right,), (wrong,) = example_pulls(tmp_path, "heatbath.c", narrow)
    assert right < 4 and wrong > 8


@slow
def test_the_cpp_example_gives_the_exact_plaquettes_in_both_precisions(tmp_path):
    changes = ("Real = double", "Real = float"), ("x = normal(engine)", "x = 0.8 * normal(engine)")
    double, single, (_, wrong) = example_pulls(tmp_path, "heatbath.cpp", *changes)
    assert max(*double, *single) < 4 and wrong > 8
