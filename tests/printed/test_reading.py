"""A table says the same however it is set."""

from itertools import product

import pytest

import mms
from mms.printed.checking import check
from mms.printed.claims import Claims
from mms.printed.formats.text import sheets_of
from tests.support.printed import (
    ALPHAS,
    ERRORS,
    FORMATS,
    LAYOUTS,
    NUMBERS,
    STEPS,
    interleaved,
    printed,
    under_labels,
)


def checked(text, order="2 - alpha"):
    return check(sheets_of(text), Claims.read(order, {}))


def assert_is_the_table(text):
    report = checked(text)
    assert [column.expected_order for column in report.columns] == [1.7, 1.3], text
    for column, alpha in zip(report.columns, ALPHAS, strict=True):
        assert [row.error for row in column.rows] == pytest.approx(ERRORS[alpha], rel=5e-3), text
        assert column.observed_order == pytest.approx(2 - alpha, abs=0.02), text
        assert sum(bool(row.printed_rate) for row in column.rows) == 4, text
    assert (report.verdict, report.tables[0].misprints) == ("pass", ()), text


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_format(layout, form):
    assert_is_the_table(printed(layout, form))


@pytest.mark.parametrize("form", FORMATS)
def test_each_spelling_of_steps_and_errors(form):
    for steps, numbers in product(STEPS, NUMBERS):
        assert_is_the_table(printed(LAYOUTS[3], form, steps, numbers))


@pytest.mark.parametrize(
    "text",
    [
        printed(steps="decimals", numbers="fixed"),
        "Values,,,\n" + printed(interleaved).upper(),
        "\n".join(",".join(line.split(",")[::-1]) for line in printed(interleaved).splitlines()),
        "\x1b[32m" + printed(form="markdown").replace("\n", "\x1b[0m\n"),
        printed(form="pdf").replace("Rate", "Rate (see the text)"),
        printed(under_labels, "decimal commas", "decimals"),
    ],
    ids=["no exponents", "capitals", "columns reversed", "colours", "more words", "many commas"],
)
def test_as_programs_and_people_vary_it(text):
    assert_is_the_table(text)


@pytest.mark.parametrize(
    ("text", "names", "order"),
    [
        (
            "N = 8, error = 4.00e-2\n"
            "N = 16, error = 1.00e-2, rate = 2.00\nN = 32, error = 2.50e-3, rate = 2.00",
            ["error"],
            2,
        ),
        ("8 0.04000 0.1\n16 0.01000 0.4\n32 0.00250 1.7", ["column 2"], 2),
        (
            "h,L2 error,ratio,CPU (s)\n1/4,8.00e-3,,0.1\n1/8,1.00e-3,8.00,0.5\n1/16,1.25e-4,8.00,2",
            ["L2 error"],
            3,
        ),
        ("M,N,E\n100,40,2.50e-3\n100,20,1.00e-2\n100,10,4.00e-2", ["M = 100, E"], 2),
        ("level dofs err rate\n0 9 4.00e-2 2.00\n1 25 1.00e-2 2.00\n2 81 2.50e-3 -", ["err"], 2),
        (
            "rate,E,h,alpha\n,0.0400,0.1,0.5\n2.00,0.0100,0.05,\n2.00,0.0025,0.025,",
            ["alpha = 0.5, E"],
            2,
        ),
        ("grid;E\n8 x 8;4.00e-2\n16 x 16;1.00e-2\n32 x 32;2.50e-3", ["E"], 2),
        (
            r"$\frac18$ & \num{4.00e-2} \\ $\frac{1}{16}$ & 1.00\e{-2} \\ "
            r"$2^{-5}$ & $2.50\cdot10^{-3}$ \\ \newcommand{\e}[1]{\times10^{#1}}",
            ["column 2"],
            2,
        ),
        (
            "N = 8 error = 4.00e-2 rate = - time = 0.01s\n"
            "N = 16 error = 1.00e-2 rate = 2.00 time = 0.04s\n"
            "N = 32 error = 2.50e-3 rate = 2.00 time = 0.2s",
            ["error"],
            2,
        ),
        (
            "delta,N=M=8,N=M=16,N=M=32\n0.5,4.00e-2,1.00e-2 (2.00),2.50e-3 (2.00)",
            ["delta = 0.5, column 2"],
            2,
        ),
        (
            "h,tau,E\n1/99,1/4,4.00e-2\n,1/8,1.00e-2\n,1/16,2.50e-3\n"
            "1/4,1/999,8.00e-2\n1/8,,2.00e-2\n1/16,,5.00e-3",
            ["h = 1/99, E", "tau = 1/999, E"],
            2,
        ),
        (
            "N,tau,E,order,tau,F,order\n8,0.21,4.00e-2,,0.25,8.00e-2,\n"
            "16,0.11,1.00e-2,2.00,0.14,2.00e-2,2.00\n32,0.06,2.50e-3,2.00,0.08,5.00e-3,2.00",
            ["E", "F"],
            2,
        ),
    ],
    ids=[
        *("a log", "no headings", "ratios", "finest first", "levels", "backwards", "grids"),
        *("macros", "timings", "named steps on top", "fixed step printed once", "shared counts"),
    ],
)
def test_other_tables(text, names, order):
    report = checked(text, str(order))
    assert [column.name for column in report.columns] == names
    assert report.columns[0].observed_order == pytest.approx(order)
    assert (report.verdict, report.tables[0].misprints) == ("pass", ())


@pytest.mark.parametrize(
    ("text", "cause", "words"),
    [
        ("n,err\n3,4.0e-2\n4,1.0e-2\n5,2.5e-3\n6,6.25e-4", "unsettled", "not levels"),
        (
            "dofs,err\n16,4.00e-2\n64,1.00e-2\n256,2.50e-3\n1024,6.25e-4",
            "unsettled",
            "counts unknowns",
        ),
        ("N,err\n8,4.00e-2\n16,1.OOe-2\n32,2.50e-3\n64,6.25e-4", "no-result", "'1.OOe-2'"),
        ("N,err\n8,4.00e-2\n16,1.00e-2", "unsettled", "three grids"),
        ("N,err\n8,4.00e-2\n16,1.00e-2\n32,NaN", "not-finite", "not finite"),
        ("N,err\n8,4.1e-13\n16,8.2e-13\n32,3.3e-12\n64,1.5e-11", "round-off", "round-off"),
    ],
)
def test_what_a_table_leaves_open_is_no_pass(text, cause, words):
    (column,) = checked(text, "2").columns
    assert (column.cause, words in column.reason) == (cause, True)


@pytest.mark.parametrize(
    "text", ["", "Some words.", "x,exact,error\n0.1,0.01,1e-3\n0.2,0.04,2e-3\n0.4,0.16,1e-3"]
)
def test_no_table_of_errors_is_refused(text):
    with pytest.raises(mms.ProblemError, match="no table of errors"):
        checked(text)
