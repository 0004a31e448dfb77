"""Misprints and verdicts of `mms table`."""

import csv
import random
from itertools import groupby
from math import log2

import pytest

from mms.errors import ProblemError
from mms.printed.checking import check
from mms.printed.claims import Claims
from mms.printed.formats.text import sheets_of
from tests.support.data import rows
from tests.support.printed import ERRORS, LAYOUTS, as_tex, printed

TRUE = ERRORS[0.7]


def checked(text, order="2 - alpha"):
    return check(sheets_of(text), Claims.read(order, {}))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("row", range(5))
@pytest.mark.parametrize("factor", [10, 1.13])
def test_a_wrong_error_is_found_with_the_value_that_fits(layout, row, factor):
    report = checked(printed(layout, errors=[e * factor ** (k == row) for k, e in enumerate(TRUE)]))
    (misprint,) = report.tables[0].misprints
    assert misprint.printed == pytest.approx(factor * TRUE[row], rel=1e-4)
    assert misprint.expected == pytest.approx(TRUE[row], rel=6e-3)
    assert [column.cause for column in report.columns] == [None, "wrong-data"]


@pytest.mark.parametrize(
    ("right", "wrong", "row", "expected"),
    [
        (",1.27", ",1.72", "N = 20", 1.27),
        (",1.29\n,80", ",1.31\n,80", "N = 40", 1.29),
        (",80,2.7", ",60,2.7", "N = 60", 80),
    ],
)
def test_a_wrong_rate_or_step(right, wrong, row, expected):
    text = printed()
    assert text.count(right) == 1
    (misprint,) = checked(text.replace(right, wrong)).tables[0].misprints
    assert (misprint.row, misprint.expected) == (row, pytest.approx(expected))


@pytest.mark.parametrize(("row", "factor"), [(0, 0.1), (2, 10), (2, 1.5), (4, 10)])
def test_an_outlier_needs_no_rates(row, factor):
    errors = [f"{10 * 2**k},{e * factor ** (k == row):.4e}" for k, e in enumerate(TRUE)]
    (misprint,) = checked("\n".join(["N,error", *errors]), "1.3").tables[0].misprints
    assert misprint.expected == pytest.approx(TRUE[row], rel=5e-3)


def test_rates_that_take_unequal_steps_for_halved_ones_do_not_pass():
    (table,) = checked(
        "N,E,rate\n10,9.00e-2,\n20,2.25e-2,2\n30,1.00e-2,1.17\n40,5.63e-3,0.83", "2"
    ).tables
    assert (table.columns[0].verdict, len(table.misprints)) == ("inconclusive", 2)


HALVING = "10,3.20e-2,\n20,1.60e-2,2.00\n40,8.00e-3,2.00\n80,4.00e-3,2.00"


def test_ratios_are_no_orders():
    (as_ratios,) = checked(f"N,error,rate\n{HALVING}", None).columns
    assert (as_ratios.verdict, "are ratios" in as_ratios.reason) == ("pass", True)
    (table,) = checked(f"N,error,order\n{HALVING}", None).tables
    assert [misprint.expected for misprint in table.misprints] == [1, 1, 1]
    assert table.columns[0].verdict != "pass"


@pytest.mark.parametrize(("rate", "fitting"), [("1.93 (2.00)", []), ("1.50 (2.00)", [1.93])])
def test_one_rate_for_a_whole_row_lies_among_those_of_its_pairs(rate, fitting):
    errors = "3.476e-2,1.000e-2,2.553e-3,6.382e-4"  # with the rates 1.80, 1.97 and 2.00
    (table,) = checked(f"alpha / N,10,20,40,80,rate\n0.5,{errors},{rate}", "2").tables
    assert [misprint.expected for misprint in table.misprints] == pytest.approx(fitting, abs=0.011)


@pytest.mark.parametrize(
    "caption", [r"2-\alpha=1.5", r"\sigma=2 \alpha=0.8", r"(2-\alpha)/\alpha=3"]
)
def test_a_formula_in_a_caption_gives_no_value_to_its_last_name(caption):
    table = r"\begin{tabular}{cc} N & E \\ 8 & 4e-2 \\ 16 & 2e-2 \\ 32 & 1e-2 \end{tabular}"
    with pytest.raises(ProblemError, match="gives no value"):
        checked(rf"\begin{{table}}\caption{{${caption}$}}{table}\end{{table}}")


@pytest.mark.parametrize(("taus", "order"), [((4, 8, 16), 2), ((4, 16, 64), 4), ((4, 32, 256), 4)])
def test_steps_that_shrink_together_have_the_lesser_order(taus, order):
    rows = [f"1/{4 * 2**k},1/{tau},{0.3 / 4**k:.4e}" for k, tau in enumerate(taus)]
    (column,) = checked("\n".join(["h,tau,error", *rows]), "tau=2, h=4").columns
    assert column.expected_order == pytest.approx(order)


def table_of(errors, digits):
    lines = ["N,error,rate", f"8,{errors[0]:.{digits}e},"]
    for k in range(1, len(errors)):
        lines.append(
            f"{8 * 2**k},{errors[k]:.{digits}e},{log2(errors[k - 1] / errors[k]):.{digits}f}"
        )
    return "\n".join(lines)


def test_seeded_tables_have_no_misprint_and_no_wrong_verdict():
    """Errors of two powers and a small fixed part, claimed rightly and 0.3 too high."""
    rng, passes, fails = random.Random(0), 0, 0
    for _ in range(300):
        order, count = rng.uniform(0.5, 4), rng.randint(4, 7)
        gap, share, fixed = rng.uniform(0.5, 2), rng.uniform(-0.2, 0.3), rng.uniform(-0.03, 0.03)
        errors = [2 ** (-order * k) * (1 + share * 2 ** (-gap * k)) for k in range(count)]
        text = table_of([0.1 * (e + fixed * errors[-1]) for e in errors], rng.randint(2, 4))
        right, wrong = (checked(text, f"{order + more:.4f}") for more in (0, 0.3))
        assert not right.tables[0].misprints, text
        assert right.verdict != "fail" and wrong.verdict != "pass", text
        passes, fails = passes + (right.verdict == "pass"), fails + (wrong.verdict == "fail")
    print(passes, fails)
    assert passes > 240 and fails > 200


@pytest.mark.parametrize(
    "errors",
    [
        [2 ** (-2 * k) + 0.002 for k in range(6)],
        [2 ** (-2 * k) + 0.01 * 2**-k for k in range(6)],
        [2 ** (-2 * k) + 0.2 for k in range(7)],
    ],
    ids=["a wrong limit", "a lower order", "a stall"],
)
def test_a_slower_part_is_no_pass(errors):
    assert checked(table_of(errors, 4), "2").verdict != "pass"


def test_the_papers_two_misprints():
    """Its ten tables, with the printed errors and with rates from the recomputed ones."""
    tables = []
    for _, own in groupby(rows("paper_tables"), lambda row: row["table"]):
        lines, before = [["alpha", "M", "N", "max", "rate", "l2", "rate"]], None
        for row in own:
            line = [row["alpha"], row["cells"], row["steps"]]
            for norm in ("max", "l2"):
                follows = before and before["alpha"] == row["alpha"]
                ratio = follows and float(before[f"recomputed_{norm}"]) / float(
                    row[f"recomputed_{norm}"]
                )
                line += [row[f"printed_{norm}"], f"{log2(ratio):.3f}" if ratio else "*"]
            lines, before = [*lines, line], row
        tables.append(as_tex(lines))
    report = checked("\n".join(tables), "N=2, M=4")
    found = [(t.title, m.printed, m.expected) for t in report.tables for m in t.misprints]
    assert found == [
        ("Table 3: Errors", 1.191e-5, 1.391e-5),
        ("Table 7: Errors", 8.7372e-5, 8.7372e-6),
    ]
    assert (len(report.tables), len(report.columns)) == (10, 32)
    assert [column.cause for column in report.columns if column.verdict == "fail"] == [
        "wrong-data"
    ] * 2


def test_the_command(cli, write, tmp_path):
    path = write(printed().replace("Error", "<b>=E</b>&"), "errors.csv")
    names = [f"report.{suffix}" for suffix in ("html", "md", "tex", "csv", "json", "svg")]
    result = cli("table", path, "--order", "2 - alpha", *(f"--report={name}" for name in names))
    assert (result.status, "cannot show" in result.out) == (0, True)
    assert all((tmp_path / name).stat().st_size for name in names)
    assert "<svg" in (tmp_path / "report.html").read_text()
    assert len(list(csv.reader((tmp_path / "report.csv").read_text().splitlines()))) == 11
    (table,) = cli("table", path, "--order", "2", "--json").json["tables"]
    assert [(c["verdict"], c["cause"]) for c in table["columns"]] == [("fail", "order-short")] * 2
    assert cli("table", path, "--order", "N = 2 - alpha").status == 0
    assert cli("table", path, "--order", "2 - beta", "--set", "beta=0.7").status == 0
    for flags in (
        ["--order", "2 - beta"],
        ["--order", "h=2"],
        ["--order", "2 +"],
        ["--report", path],
    ):
        assert cli("table", path, *flags).status == 2
