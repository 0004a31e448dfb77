"""A C or Fortran file is read for its numbers, and its output for its tables."""

import numpy as np
import pytest

import mms
from mms.solvers.scripts.compiled import tables
from mms.solvers.scripts.compiled.source import CompiledSource
from mms.solvers.scripts.source import Replacement

C = """#define N 100 // N = 1
const double T = 2.0f, h = T / N; /* a = 1;
b = 2; */ int m = (4 + 1);
for (i = 0; i <= N; i++) if (m == 3) p.c = 4;
printf("d = 1; %5.2f\\n", T);
"""
FORTRAN = """\
c     a = 1
      parameter (n = 100, t = 2.5d0)
      real(kind=8) h
      open(unit=10, file='b = 2')
      do 5 i = 1, n
      h = t/n ! d = 3
    7 format(1x, 2f8.3, 1pe10.2)
"""


@pytest.mark.parametrize(
    ("name", "text", "constants", "others"),
    [
        ("s.c", C, {"N": "100", "T": "2.0", "m": "(4 + 1)"}, ["h"]),
        ("s.f", FORTRAN, {"n": "100", "t": "2.5e0"}, ["h"]),
    ],
)
def test_its_assignments_are_found(write, name, text, constants, others):
    found = CompiledSource(name, write(text, name)).assignments
    assert {k.target: k.value for k in found if k.is_constant} == constants
    assert [k.target for k in found if not k.is_constant] == others


@pytest.mark.parametrize(
    ("name", "text", "parts"),
    [
        ("s.c", C, ["#define N (20) //", "T = (3.0), h", " %.17g"]),
        ("s.f", FORTRAN, ["(n = (20), t = (3.0000000000000000d+00))", "2ES25.16E3, ES25.16E3)"]),
    ],
)
def test_its_copy_keeps_their_types_and_prints_all_digits(write, name, text, parts):
    source = CompiledSource(name, write(text, name))
    copy = source.copy([(k, Replacement()) for k in source.assignments[:2]], [20, 3])
    assert [part for part in parts if part not in copy] == []


def test_an_integer_is_not_given_a_fraction(write):
    source = CompiledSource("s.c", write(C, "s.c"))
    with pytest.raises(mms.ProblemError, match=r"m is an integer in s\.c, and cannot be 0\.5"):
        source.copy([(source.assignment("m"), Replacement())], [0.5])


def test_lines_that_are_alike_make_a_table():
    rows = [f"t={t} x={x} u1={10 * t + x}.5D0" for t in range(2) for x in range(3)]
    found, _ = tables.tables_in({"out": "\n".join([*rows[:3], "error 1e-3", *rows[3:]])})
    assert np.ravel(found["out_2"]).tolist() == [1e-3]
    values = tables.taken("folded(out)[:,:,2]", found)
    assert values.tolist() == [[0.5, 1.5, 2.5], [10.5, 11.5, 12.5]]


@pytest.mark.slow
def test_one_that_reads_its_size_is_sent_to_input(write, need):
    need("gfortran")
    program = write("read(*,*) n\nprint *, n\nend\n", "s.f90")
    with pytest.raises(mms.ProblemError, match="--input"):
        mms.verify(mms.Problem("y_t = f", "t^3"), solver=program)


@pytest.mark.slow
def test_a_stream_writes_all_digits_but_not_into_a_files_name(write, need):
    need("g++")
    text = """#include <fstream>
#include <iomanip>
#include <sstream>
int main() {
  int n = 4;
  std::ostringstream name; name << "u" << 0.1 << ".txt";
  std::ofstream out(name.str());
  for (int k = 0; k <= n; k++) out << std::fixed << std::setprecision(2) << k / (3.0 * n) << "\\n";
}"""
    flags = {"solver": write(text, "s.cpp"), "assign": "n=steps", "take": "y=u0_1"}
    assert mms.solve(mms.Problem("y_t = f", "t/3"), steps=7, **flags).u[1] == 1 / 21
