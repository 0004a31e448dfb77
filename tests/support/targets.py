"""Every function of an export, evaluated by its own target, on arrays and on single numbers.

Each runner takes the source, the calls [(name, columns of arguments)], the parameters' values and
a folder. It gives, for each way in which the target can be called, every call's [entry, point].
"""

import re
import warnings
from pathlib import Path

import numpy as np

from tests.support.exported import STRICT, run


def _tables(numbers, calls):
    """From real and imaginary parts in a row: for each call, for each point, for each entry."""
    values, found = iter(np.array(numbers, float).view(complex)), []
    for call in calls:
        count = len(call.points) * call.entries
        found.append(np.reshape([next(values) for _ in range(count)], (-1, call.entries)).T)
    assert next(values, None) is None
    return found


def in_python(source, calls, parameters, folder):
    names = {}
    exec(source, names)
    with warnings.catch_warnings(action="error"):
        arrays = [names[call.name](*call.points.T) for call in calls]
        singly = [np.transpose([names[c.name](*map(float, p)) for p in c.points]) for c in calls]
    return {
        "arrays": [
            np.reshape(values, (c.entries, -1)) for c, values in zip(calls, arrays, strict=True)
        ],
        "scalars": [np.reshape(v, (c.entries, -1)) for c, v in zip(calls, singly, strict=True)],
    }


# Octave takes complex arguments where MATLAB does not.
STRICT_FUNCTION = """function value = {0}(w)
  if ~isreal(w), error('{0} of a complex value'); end
  value = builtin('{0}', w);
end
"""


def in_octave(source, calls, parameters, folder):
    (folder / "data.m").write_text(source, encoding="utf-8")
    for name in ("erf", "erfc", "gamma"):
        (folder / f"{name}.m").write_text(STRICT_FUNCTION.format(name))

    def shown(call, points):
        columns = ", ".join(f"[{' '.join(map(repr, column))}]" for column in points.T.tolist())
        check = "" if call.is_complex else "assert(isreal(v));"
        return f"v = p.{call.name}({columns}); {check} printf('%.17g ', [real(v(:)), imag(v(:))]');"

    lines = ["p = data();", *(shown(call, call.points) for call in calls), "printf('|');"]
    lines += [shown(call, point[None]) for call in calls for point in call.points]
    (folder / "main.m").write_text("\n".join(lines))
    arrays, scalars = run(folder, "octave", "-qf", "main.m").split("|")
    return {"arrays": _tables(arrays.split(), calls), "scalars": _tables(scalars.split(), calls)}


def in_c(source, calls, parameters, folder):
    (folder / "data.c").write_text(source, encoding="utf-8")
    lines = []
    for call in calls:
        kind = "double _Complex" if call.is_complex else "double"
        for point in call.points:
            given = [f"{value:.17e}" for value in (*point, *parameters)]
            statement = f"v[0] = {call.name}({', '.join(given)})"
            if call.entries > 1:
                statement = f"{call.name}({', '.join([*given, 'v'])})"
            loop = f"for (int k = 0; k < {call.entries}; k++) mms_show(v[k]);"
            lines.append(f"{{ {kind} v[{call.entries}]; {statement}; {loop} }}")
    (folder / "main.c").write_text(
        '#include <stdio.h>\n#include "data.c"\n#include <complex.h>\n'
        'static void mms_show(double _Complex v) { printf("%.17g %.17g ", creal(v), cimag(v)); }\n'
        "int main(void) {\n" + "\n".join(lines) + "\n}\n"
    )
    run(folder, "gcc", "-std=c99", *STRICT, "main.c", "-lm", "-o", "main")
    return {"scalars": _tables(run(folder, "./main").split(), calls)}


def in_fortran(source, calls, parameters, folder):
    (folder / "data.f90").write_text(source, encoding="utf-8")
    public = re.search(r"public :: ((?:.*&\n)*.*)", source)[1]
    public = re.findall(r"\w+", public)

    def number(value):
        return f"{value:.17e}".replace("e", "d")

    def shown(call, arguments):
        name = next(name for name in public if name.rstrip("_") == call.name)
        given = ", &\n".join([*arguments, *map(number, parameters)])
        return f"print '(2es30.17e3)', (1d0, 0d0) * {name}( &\n{given})"

    scalars = [shown(call, map(number, point)) for call in calls for point in call.points]
    elemental = [call for call in calls if call.entries == 1 and call.points.size]
    arrays = [
        shown(c, ("[" + ", &\n".join(map(number, column)) + "]" for column in c.points.T))
        for c in elemental
    ]
    body = "\n".join([*scalars, "print *, '|'", *arrays])
    (folder / "main.f90").write_text(f"use data\n{body}\nend\n")
    run(folder, "gfortran", "-std=f2008", *STRICT, "data.f90", "main.f90", "-o", "main")
    singly, together = run(folder, "./main").split("|")
    found, by_name = _tables(singly.split(), calls), _tables(together.split(), elemental)
    by_name = dict(zip((call.name for call in elemental), by_name, strict=True))
    return {
        "scalars": found,
        "arrays": [by_name.get(c.name, own) for c, own in zip(calls, found, strict=True)],
    }


def through_ffcx(source, calls, parameters, folder):
    """Each argument is a Constant, but for the first, which is a coordinate of the mesh."""
    import basix.ufl
    import cffi
    import ufl
    from ffcx.codegeneration.jit import compile_expressions

    names, ffi = {}, cffi.FFI()
    exec(source, names)
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    constants = ufl.Constant(mesh, shape=(4 + 3,))
    arguments = [ufl.SpatialCoordinate(mesh)[0], *(constants[k] for k in range(6))]
    parts = []
    for call in calls:
        value = names[call.name](*arguments[: call.points.shape[1]])
        parts += list(value) if call.entries > 1 else [value]
    expression = ufl.as_vector([*parts, arguments[0] * constants[6]])
    found = {}
    builds = {"complex128": "double _Complex"}
    if not any(call.is_complex for call in calls):
        builds["float64"] = "double"
    for dtype, c_type in builds.items():
        (compiled,), *_ = compile_expressions(
            [(expression, np.zeros((1, 1)))],
            options={"scalar_type": dtype},
            cache_dir=folder / dtype,
            cffi_extra_compile_args=["-O0", "-g0"],
        )
        kernel, first, found[dtype] = getattr(compiled, f"tabulate_tensor_{dtype}"), 0, []
        for call in calls:
            rows = []
            for point in call.points:
                values, given = np.zeros(len(parts) + 1, dtype), np.full(7, 0.5, dtype)
                given[: max(len(point) - 1, 0)] = point[1:]
                start = point[0] if len(point) else 0.5
                cell = np.array([[start, 0, 0], [start + 1, 0, 0]])
                kernel(
                    ffi.cast(f"{c_type} *", values.ctypes.data),
                    ffi.NULL,
                    ffi.cast(f"{c_type} *", given.ctypes.data),
                    ffi.cast("double *", cell.ctypes.data),
                    *[ffi.NULL] * 3,
                )
                rows.append(values[first : first + call.entries])
            first += call.entries
            found[dtype].append(np.transpose(rows))
    return found


_EVALUATOR = """#include <cstdio>
#include <cstdlib>
#include <muParser.h>
int main(int argc, char **argv) {
    mu::Parser parser;
    double values[12];
    for (int k = 2; k < argc; k += 2) parser.DefineVar(argv[k], &(values[k] = atof(argv[k + 1])));
    parser.SetExpr(argv[1]);
    printf("%.17g", parser.Eval());
}
"""


def build_muparser(folder):
    (folder / "main.cpp").write_text(_EVALUATOR)
    run(folder, "g++", "main.cpp", "-lmuparser", "-o", "main")
    return Path(folder / "main")


def in_muparser(program, source, calls, parameters, folder):
    """As deal.II reads it: a name for each dimension, and then perhaps one for time."""
    found = []
    for call in calls:
        section = rf"subsection {call.name}\n.* = (.*)\n.*? = (.*)"
        variables, lines = re.search(section, source).groups()
        variables = variables.split(",")
        assert len(variables) - ("t" in call.coordinates) == max(
            len({*call.coordinates} - {"t"}), 1
        )
        order = sorted(call.coordinates, key=lambda name: name == "t")
        rows = []
        for point in call.points:
            known = dict(zip(call.arguments, point.tolist(), strict=True))
            values = [known.get(name, np.nan) for name in ["none", *order][-len(variables) :]]
            given = [str(word) for pair in zip(variables, values, strict=True) for word in pair]
            rows.append([float(run(folder, program, line, *given)) for line in lines.split(";")])
        found.append((np.array(rows).view(complex) if call.is_complex else np.array(rows)).T)
    return {"scalars": found}
