"""A program's file, read as a study reads it."""

from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import read_contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import read_result


def field_in(data, case, grid, layout=None):
    layout = layout if isinstance(layout, Layout) else Layout.of(layout, case)
    written = as_written(read_contents(data), case.for_users, grid, layout)
    return read_result(written, case, grid, False)[0]
