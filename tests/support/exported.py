"""Running exported source in its own language."""

import runpy
import subprocess

import numpy as np

SUFFIXES = {"python": ".py", "matlab": ".m", "c": ".c", "fortran": ".f90"}
TOOLS = {"python": (), "matlab": ("octave",), "c": ("gcc",), "fortran": ("gfortran",)}
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-O1"]


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr + done.stdout[-2000:]
    return done.stdout


def evaluate(path, calls, parameters):
    """The values of [(function, point)] in the source at `path`."""
    folder, name = path.parent, path.stem
    if path.suffix == ".py":
        module = runpy.run_path(str(path))
        # On arrays, with the parameters' defaults, in this language and the next.
        return [module[f](*np.outer(point, [1, 1]))[1] for f, point in calls]
    if path.suffix == ".m":
        lines = [f"p = {name}();"]
        for f, point in calls:
            matrices = ", ".join(f"{value!r} * ones(2, 3)" for value in point)
            lines.append(f"v = p.{f}({matrices}); assert(isreal(v)); printf('%.17g\\n', v(2, 3));")
        printed = run(folder, "octave", "-qf", "--eval", "\n".join(lines))
        return [float(word) for word in printed.split()]
    calls = [(f, [f"{value:.17e}" for value in (*point, *parameters)]) for f, point in calls]
    if path.suffix == ".c":
        body = "".join(f'printf("%.17g\\n", {f}({", ".join(a)}));\n' for f, a in calls)
        text = f'#include <stdio.h>\n#include "{path.name}"\nint main(void) {{\n{body}}}\n'
        (folder / "main.c").write_text(text)
        run(folder, "gcc", "-std=c99", *STRICT, "main.c", "-lm", "-o", "main")
    else:
        arguments = [(f, ", &\n".join(a).replace("e", "d")) for f, a in calls]
        body = "".join(f"print '(es30.17e3)', {f}({a})\n" for f, a in arguments)
        (folder / "main.f90").write_text(f"program main\nuse {name}\n{body}end program\n")
        run(folder, "gfortran", "-std=f2008", *STRICT, path.name, "main.f90", "-o", "main")
    return [float(word) for word in run(folder, "./main").split()]


def typeset(path):
    """Compiles a LaTeX document, and returns the log."""
    return run(path.parent, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", path.name)
