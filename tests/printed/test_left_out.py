"""No table passes while some of the file's errors were not read."""

import random

import pytest

import mms
from mms.printed.checking import check
from mms.printed.claims import Claims
from mms.printed.formats.text import sheets_of
from tests.support import printed

ROWS = [["N", "error", "rate"], ["8", "6.40e-3", "-"]]
ROWS += [["16", "1.60e-3", "2.00"], ["32", "4.00e-4", "2.00"], ["64", "1.00e-4", "2.00"]]
TEXT = "Table 1 Errors in space\n" + printed.FORMATS["pdf"](ROWS) + "\nSome words follow here.\n"
TEX, MARKDOWN = printed.as_tex(ROWS), printed.as_markdown(ROWS) + "\n\nSome words follow here.\n"


def checked(text, order="2", values=None):
    return check(sheets_of(text), Claims.read(order, values or {}))


def misprinted(text):
    return text.replace("4.00e-4", "4.00e-5")


def test_the_head_of_the_next_page_is_no_row():
    second = misprinted(TEXT).replace("Table 1", "Table 2").replace("Some words follow here.", "")
    report = checked(f"{TEXT}{second}\f212   Some Journal (2031) 14:201–219\nThe text goes on.")
    assert [column.verdict for column in report.columns] == ["pass", "fail"]
    assert report.left_out == ()


@pytest.mark.parametrize(
    "command",
    [
        r"\input{parts/more}",
        r"\input{parts/more.tex}",
        "\\input parts/more\n",
        r"\include{parts/more}",
        r"\subfile{parts/more}",
        r"\import{parts/}{more}",
        r"\input{parts/outer}",
    ],
)
@pytest.mark.parametrize("own", [TEX, ""], ids=["beside a table", "alone"])
def test_an_included_file_is_read(cli, write, command, own):
    write(misprinted(TEX) + r"\end{document}", "paper/parts/more.tex")
    write(r"\input{parts/more}", "paper/parts/outer.tex")
    main = write(f"{command} % \\input{{gone}}\n{own}", "paper/main.tex")
    report = cli("table", main, "--order", 2, "--json").json
    assert (report["verdict"], report["left_out"]) == ("fail", [])
    assert len(report["tables"]) == 1 + bool(own)


@pytest.mark.parametrize(
    ("name", "reason"), [("gone", "there is no such file"), ("main", "it includes itself")]
)
def test_a_file_that_cannot_be_included_is_named_in_the_last_line(cli, write, name, reason):
    result = cli("table", write(rf"{TEX}\input{{{name}}}", "main.tex"), "--order", 2)
    assert result.status == 3
    assert result.out.splitlines()[-1].endswith(f"left out: the included file {name}, as {reason}")


def wide(count, separator):
    """Its last column does not converge."""
    rows = [["N", *(f"e{j}" for j in range(count))]]
    for k in range(5):
        rows.append([str(10 * 2**k), *[f"{4.0**-k / 7:.3e}"] * (count - 1), f"{0.3 + k / 99:.3e}"])
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize(
    ("count", "separator"), [(72, " "), pytest.param(600, ",", marks=pytest.mark.slow)]
)
def test_every_column_of_a_wide_table_is_read(count, separator):
    verdicts = [column.verdict for column in checked(wide(count, separator)).columns]
    assert verdicts == ["pass"] * (count - 1) + ["fail"]


@pytest.mark.parametrize("values", [{}, {"alpha": 0.2}], ids=str)
@pytest.mark.parametrize("form", ["pdf", "terminal", "csv", "markdown"])
def test_each_block_has_its_own_order(form, values):
    table = printed.FORMATS[form](ROWS).removeprefix("## Errors\n")
    text = f"Table 1: Errors.\nα = 0.2\nOld method\n{table}\nα = 0.8\nOld method\n{table}"
    first, second = checked(text, "1.8 + alpha", values).columns
    assert (first.expected_order, second.expected_order) == pytest.approx((2, 2.6))
    assert (first.verdict, second.verdict) == ("pass", "fail")
    assert ("not as --set does" in second.reason) == bool(values)


def with_a_column(heading, *cells):
    return printed.as_markdown([[*r, c] for r, c in zip(ROWS, (heading, *cells), strict=True)])


SPLIT = r"\begin{tabular}{rr@{.}l} 8 & 6 & 4e-3 \\ 16 & 1 & 6e-3 \end{tabular}"
LONG = "the new compact scheme of this paper with graded steps"
RISING = "4.10e-3", "6.30e-3", "9.90e-3", "2.20e-2"
CONTINUED = "\fN error rate\n128 2.50e-5 2.00\n256 6.25e-6 2.00\n512 1.56e-6 2.00"
UNREAD = {
    "one grid": TEXT + "Table 2\nmethod error\nA 1.23e-3 4.56e-3\nB 2.34e-3 5.67e-3",
    "a picture": TEX + r"\begin{table}\caption{Errors}\includegraphics{t}\end{table}",
    "a table from data": TEX + r"\pgfplotstabletypeset{errors.csv}",
    "split numbers": TEX + SPLIT,
    "verbatim": TEX + "\n\\begin{verbatim}\n8 1.23e-3\n16 4.56e-4\n\\end{verbatim}",
    "another format": MARKDOWN + "8 1.23e-3\n16 4.56e-4",
    "long labels": TEXT + f"{LONG} 1.23e-3\n{LONG} 4.56e-4",
    "a damaged last row": TEXT.replace("\nSome", "\n128 2.50e-2 see the note on this run\nSome"),
    "a row with no step": MARKDOWN.replace("| 64 |", "| fine |"),
    "a column that rises": with_a_column("Ours", "0.312", "0.455", "0.901", "1.730"),
    "a method with a word of cost": with_a_column("Short memory", *RISING),
    "a time for a heading": with_a_column("t=1", "0.312", "0.455", "0.901", "1.730"),
    "errors in time": TEX + printed.as_tex(ROWS).replace("error", "Time"),
    "HTML": MARKDOWN + "<tr><td>8</td><td>1.23e-3</td></tr>\n<tr><td>16</td><td>4.56e-4</td></tr>",
    "a picture in Markdown": MARKDOWN + "![Table 2: errors](t2.png)",
    "a last row on the next page": TEXT + "\fA running head\n128 2.50e-4 2.00",
    "a jump between two pages": TEXT + CONTINUED.replace("e-5", "e-4").replace("e-6", "e-5"),
    "too many columns": TEXT + wide(201, " "),
    "too long a line": TEXT + "word " * 4000 + "1.23e-3",
    "too many rows": TEXT + "\n".join(f"{n} {1 / n:.3e}" for n in range(1, 1002)),
}


@pytest.mark.parametrize("name", UNREAD)
def test_errors_that_were_not_read_are_named(name):
    report = checked(UNREAD[name])
    assert {column.verdict for column in report.columns} == {"pass"}
    assert report.verdict == "inconclusive"
    assert f"left out: {report.left_out[0].name}" in report.summary


@pytest.mark.parametrize(
    "other",
    [
        r"\[ \begin{array}{cc} ROWS \end{array} \]",
        r"\newcommand{\results}{\begin{tabular}{cc} ROWS \end{tabular}} \results",
        r"\iffalse an old one \else \begin{tabular}{cc} ROWS \end{tabular} \fi",
    ],
)
def test_a_table_in_an_unusual_place_is_read(other):
    rows = r" \\ ".join(map(" & ".join, ROWS))
    assert checked(TEX + other.replace("ROWS", misprinted(rows))).verdict == "fail"


HARMLESS = {
    "parameters": TEX
    + printed.as_tex([["a", "tol"], ["0.5", "1e-8"], ["0.7", "1e-9"]]).replace(
        "Errors", "Parameters"
    ),
    "times": TEXT + "Table 2 Cost\nmethod CPU\nA 1.23e-2 4.56e-2\n".replace("CPU", "CPU CPU"),
    "a column of times": with_a_column("CPU (s)", "0.0123", "0.0456", "0.189", "0.730"),
    "a table of times": TEX
    + printed.as_tex([["N", "Fast"], ["8", "0.0123"], ["16", "0.0456"]]).replace("Errors", "CPU"),
    "a constant column": with_a_column("Mass", *["2.0000"] * 4),
    "a part of TeX": r"\input{glyphtounicode}" + TEX,
    "a table that goes on": TEXT + CONTINUED,
    "a column of counts": with_a_column("Ours", "3", "7", "4", "9"),
    "a sentence": TEXT + "The error falls from 6.40e-3 to 1.00e-4\nin about 3 seconds.",
    "a plot": TEX + "\\begin{tikzpicture}\n(8, 6.40e-3)\n(16, 1.60e-3)\n\\end{tikzpicture}",
    "a matrix": TEX + r"\[ \begin{array}{cc} 1 & 0.5 \\ 2 & 0.25 \end{array} \]",
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_holds_no_errors_does_not_count(name):
    assert checked(HARMLESS[name]).verdict == "pass"


def damaged(lines, rng):
    """As by a page's head, a note, or a careless copy."""
    k = rng.randrange(1, len(lines))
    junk = ["212 Some Journal 14 (2031)", "continued", "\f17", "* see the text above for this one"]
    return rng.choice(
        [
            [*lines[:k], rng.choice(junk), *lines[k:]],
            [*lines[:k], f"{lines[k]} {rng.choice(junk)}", *lines[k + 1 :]],
            [*lines[:k], f"{rng.choice(junk)} {lines[k]}", *lines[k + 1 :]],
            [*lines[: k - 1], f"{lines[k - 1]} {lines[k]}", *lines[k + 1 :]],
        ]
    )


@pytest.mark.parametrize("form", printed.FORMATS)
def test_no_damage_lets_a_wrong_error_pass(form):
    rng, verdicts = random.Random(form), set()
    good = printed.printed(form=form)
    for _ in range(25):
        errors = list(printed.ERRORS[0.7])
        errors[rng.randrange(1, 5)] *= 30
        lines = printed.printed(rng.choice(printed.LAYOUTS), form, errors=errors).splitlines()
        text = f"{good}\nSome words follow here.\n" + "\n".join(damaged(lines, rng))
        try:
            verdicts.add(checked(text, None).verdict)
        except mms.ProblemError:
            continue
        assert "pass" not in verdicts, text
    assert "fail" in verdicts
