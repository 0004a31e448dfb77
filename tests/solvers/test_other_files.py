"""Complex text, as other programs really write it, and the files that cannot be read."""

import io
import subprocess

import numpy as np
import pytest

import mms
from mms.solvers.grid import Grid
from tests.support.results import field_in

CASE = mms.Problem("I*u_t = u_xx", "exp(I*t)*x").cases[0]
X, T = np.linspace(0, 1, 5), np.linspace(0, 1, 7)
U = np.outer(T, np.exp(5j * X)) / 3


def read(data):
    return field_in(data, CASE, Grid(4, 6), "t,x").u[:, 0]


def saved(save, *values, **options):
    buffer = io.BytesIO()
    save(buffer, *values, **options)
    return buffer.getvalue()


POINTS = [(t, x, U[n, i]) for n, t in enumerate(T) for i, x in enumerate(X)]
FROM_PYTHON = {
    "savetxt": saved(np.savetxt, U),
    "savetxt with commas": saved(np.savetxt, U, delimiter=","),
    "old savetxt": saved(np.savetxt, U).replace(b"e-01-", b"e-01+-"),
    "savetxt with t": saved(np.savetxt, np.column_stack([T, U])),
    "savetxt by points": saved(np.savetxt, POINTS, header="t x u"),
    "print": "\n".join(" ".join(map(str, row)) for row in U.tolist()).encode(),
    "str of an array": np.array2string(U, precision=17, max_line_width=999).encode(),
    "pairs in CSV": "\n".join(",".join(f"({z.real},{z.imag})" for z in row) for row in U).encode(),
}


@pytest.mark.parametrize("name", FROM_PYTHON)
def test_from_python(name):
    assert read(FROM_PYTHON[name]) == pytest.approx(U, abs=1e-15)


def test_from_octave(need, tmp_path):
    need("octave-cli")
    code = """u = (0:6)' / 6 * exp(5i * (0:4) / 4) / 3;
    save('-text', 'a', 'u'); dlmwrite('b', u, 'precision', 17); csvwrite('c', u);
    f = fopen('d', 'w'); fdisp(f, num2str(u, 16)); fclose(f);
    f = fopen('e', 'w'); fputs(f, mat2str(u, 17)); fclose(f);
    save('-binary', 'binary', 'u'); save('-zip', 'zip', 'u');"""
    subprocess.run(["octave-cli", "-q", "--eval", code], cwd=tmp_path, capture_output=True)
    for name in "abcde":
        assert read((tmp_path / name).read_bytes()) == pytest.approx(U, abs=1e-15), name
    for name, message in {"binary": "Octave's own binary", "zip": "gzip"}.items():
        with pytest.raises(mms.ProblemError, match=message):
            read((tmp_path / name).read_bytes())


FORTRAN = """
complex(8) :: u(0:4, 0:6)
forall (i = 0:4, n = 0:6) u(i, n) = n / 18d0 * exp((0, 5) * (i / 4d0))
write(11, *) u
do n = 0, 6; write(12, *) u(:, n); end do
do n = 0, 6; write(13, *) n / 6d0, u(:, n); end do
open(14, form='unformatted'); write(14) u
end
"""


def test_from_gfortran(need, write, tmp_path):
    need("gfortran")
    subprocess.run(["gfortran", write(FORTRAN, "a.f90")], cwd=tmp_path, check=True)
    subprocess.run(["./a.out"], cwd=tmp_path, check=True)
    for unit in (11, 12, 13):
        assert read((tmp_path / f"fort.{unit}").read_bytes()) == pytest.approx(U, abs=1e-15), unit
    with pytest.raises(mms.ProblemError, match="unformatted Fortran file"):
        read((tmp_path / "fort.14").read_bytes())


@pytest.mark.parametrize(
    ("name", "warnings"),
    [("y", ()), ("found", ("no output is named u, so found is judged, and not settings",))],
)
def test_an_object_beside_the_solution_is_passed_over(tmp_path, name, warnings):
    for steps in (10, 20, 40, 80, 160):
        t = np.linspace(0, 1, steps + 1)
        np.savez(tmp_path / f"{steps}.npz", t=t, settings={"a": 1}, **{name: t**2 + t / steps})
    (case,) = mms.verify(mms.Problem("y' = f", "t^2"), results=tmp_path).cases
    assert (case.verdict, case.warnings) == ("pass", warnings)


@pytest.mark.parametrize(
    "data", [saved(np.savez, u={"u": U}), saved(np.savez, all={"u": U}), saved(np.save, {"u": U})]
)
def test_a_solution_within_an_object_is_not_loaded(data):
    with pytest.raises(mms.ProblemError, match="is a Python object"):
        read(data)


def test_take_chooses_among_saved_arrays(tmp_path):
    for steps in (10, 20, 40, 80, 160):
        t = np.linspace(0, 1, steps + 1)
        np.savez(tmp_path / f"{steps}.npz", t=t, y=t**2, found=t**2 + t / steps)
    report = mms.verify(mms.Problem("y' = f", "t^2"), results=tmp_path, take="y=found")
    assert report.cases[0].studies[0].observed_order == pytest.approx(1)


def test_take_chooses_among_a_functions_outputs(write, need):
    need("octave")
    code = "function [y, s] = two(p, n)\n y = ((0:n) / n) .^ 2; s.found = y + (0:n) / n^2;\nend"
    report = mms.verify(mms.Problem("y' = f", "t^2"), solver=write(code, "two.m"), take="y=s.found")
    assert report.cases[0].studies[0].observed_order == pytest.approx(1)


def test_a_lone_array_that_is_named_like_the_time_is_the_solution_and_not_the_time_too():
    (case,), t = mms.Problem("y' = f", "t^2/2").cases, np.linspace(0, 1, 11)
    assert np.array_equal(field_in(saved(np.savez, T=t**2 / 2), case, Grid(0, 10)).t, t)
