"""Tables as MATLAB, Fortran and spreadsheets write them."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import mms
from mms.solvers.grid import Grid
from mms.solvers.results.contents import read_contents
from mms.solvers.troubles import SolverFailure
from tests.support.results import field_in

CELLS, STEPS = 4, 6
X, T = np.linspace(0, 1, CELLS + 1), np.linspace(0, 1, STEPS + 1)
U = np.outer(1 + T, np.sin(5 * X + 1)) / 1000
CASE = mms.Problem("u_t = u_xx", "t*x").cases[0]


def text(values=U, form="{:.16e}", gap=" ", end="\n"):
    return "".join(gap.join(form.format(v) for v in row) + end for row in values)


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


FILES = {
    "spaces": text(),
    "tabs and CRLF": text(gap="\t", end="\r\n"),
    "commas": text(gap=","),
    "commas and spaces": text(gap=", ", end=",\n"),
    "semicolons with decimal commas": text(gap=";").replace(".", ","),
    "tabs with decimal commas": text(gap="\t").replace(".", ","),
    "quoted decimal commas": text(form='"{:.18f}"', gap=",").replace(".", ","),
    "Fortran D": text(form="{:24.16E}", gap="").replace("E", "D"),
    "Fortran touching": text(form="{: .16E}", gap=""),
    "header": "u0,u1,u2,u3,u4\n" + text(gap=","),
    "Octave": "# Created by Octave\n# name: u\n# type: matrix\n# rows: 7\n" + text() + "\n\n",
    "units": "t,u0,u1,u2,u3,u4\ns,K,K,K,K,K\n" + text(np.column_stack([T, U]), gap=","),
    "remarks": text(end=" ok after 3 iterations\n"),
    "quoted remarks": "a,b,c,d,e,note\n" + text(gap=",", end=',"fine, really"\n'),
    "x over t": "t\\x," + text([X], gap=",") + text(np.column_stack([T, U]), gap=","),
    "a row for each point": "x [m],t [s],u\n"
    + text([(x, t, U[n, i]) for i, x in enumerate(X) for n, t in enumerate(T)], gap=","),
    "a title over capitals": "```csv\nMy run,,\nT,X,U\n"
    + text([(t, x, U[n, i]) for n, t in enumerate(T) for i, x in enumerate(X)], gap=",")
    + "```",
    "NumPy's header": "# t x u\n"
    + text([(t, x, U[n, i]) for n, t in enumerate(T) for i, x in enumerate(X)]),
    "transposed": text(U.T),
    "x in the first row": text([X, *U]),
    "t in the first column": text(np.column_stack([T, U])),
    "byte-order mark": text(gap=",").encode("utf-8-sig"),
    "UTF-16": text(gap="\t").encode("utf-16"),
    "npy": saved(lambda file: np.save(file, U)),
    "npz": saved(lambda file: np.savez(file, u=U, x=X, t=T)),
    "mat": saved(lambda file: savemat(file, {"solution": U.T, "alpha": 0.5})),
}
FILES = {name: data if isinstance(data, bytes) else data.encode() for name, data in FILES.items()}


def read(data, layout=None, case=CASE, steps=STEPS):
    data = data if isinstance(data, bytes) else data.encode()
    return field_in(data, case, Grid(CELLS, steps), layout).u.squeeze()


@pytest.mark.parametrize("name", FILES)
def test_table(name):
    np.testing.assert_allclose(read(FILES[name]), U, rtol=1e-13)


@pytest.mark.parametrize("last", [U[-1:], U[-1:].T, np.column_stack([X, U[-1]])])
def test_the_last_level_alone(last):
    np.testing.assert_array_equal(read(text(last)), U[-1])


@pytest.mark.parametrize(
    ("values", "steps"), [(U[:5].T, 4), (U.T.reshape(-1, 1), STEPS)], ids=["square", "one column"]
)
def test_an_ambiguous_layout_says_how_to_settle_it(values, steps):
    with pytest.raises(mms.ProblemError, match=r"ambiguous.*--layout t,x or --layout x,t"):
        read(text(values), steps=steps)
    np.testing.assert_array_equal(read(text(values), "x,t", steps=steps), U[: steps + 1])


def test_two_dimensions_as_text():
    problem = mms.Problem("u_t = laplacian(u)", "t*x*y").cases[0]
    values = U[:, :, None] * (1 + X)
    written = text(values.transpose(0, 2, 1).reshape(-1, CELLS + 1))
    with pytest.raises(mms.ProblemError, match="ambiguous"):
        read(written, case=problem)
    np.testing.assert_array_equal(read(written, "t,y,x", problem), values)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "holds no numbers"),
        (text() + "1.0 oops\n", "line 8, column 2: 'oops' is not a number"),
        (text() + "1.0 ******\n", "widen the Fortran format"),
        (b"MATLAB 7.3 MAT-file", "save it with '-v7'"),
        (FILES["npy"][:-9], "damaged"),
        (saved(lambda file: np.save(file, np.array([print]))), "no plain array"),
    ],
    ids=range(6),
)
def test_a_table_that_cannot_be_read(data, message):
    with pytest.raises(mms.ProblemError, match=message):
        read(data)


@pytest.mark.parametrize("cell", ["NA", "N/A", "#DIV/0!", "", "NaN", "oops"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 3), (2, 0), (2, 5), (6, 1)])
def test_a_spoilt_cell_is_named(cell, row, column):
    cells = [line.split(",") for line in text(np.column_stack([T, U]), gap=",").split()]
    cells[row][column] = cell
    with pytest.raises(
        (mms.ProblemError, SolverFailure), match=f"line {row + 2}, column {column + 1}"
    ):
        read("t,a,b,c,d,e\n" + "\n".join(map(",".join, cells)))


def test_the_printed_digits_give_the_precision():
    assert read_contents(text(form="{:.5e}").encode()).precision == pytest.approx(5e-6)


@st.composite
def damaged(draw):
    data = bytearray(FILES[draw(st.sampled_from(sorted(FILES)))])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.integers(0, 9))] = draw(st.binary(max_size=4))
    return bytes(data)


@pytest.mark.slow
@given(
    st.binary(max_size=60) | st.text('0123456789.,;-+eD*"\n \tnaif#').map(str.encode) | damaged()
)
@settings(max_examples=1500)
def test_any_bytes_give_an_array_or_a_message(data):
    with suppress(mms.ProblemError, SolverFailure):
        assert read(data).dtype == float
