"""A solution as a file."""

import io

import numpy as np

from mms.verification.solution import Solution

FORMATS = (".npz", ".npy", ".mat", ".csv", ".txt")


def saved(solution: Solution, suffix: str) -> bytes:
    """.npz and .mat hold u and the coordinates; the others hold u, in text one level a line."""
    buffer = io.BytesIO()
    named = {**({} if solution.t is None else {"t": solution.t}), **solution.nodes, "u": solution.u}
    if suffix == ".npz":
        np.savez(buffer, **named)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(buffer, named)
    elif suffix == ".npy":
        np.save(buffer, solution.u)
    else:
        rows = solution.u.reshape(len(solution.values.t), -1)
        rows = np.ascontiguousarray(rows).view(float)  # a complex value is two numbers
        np.savetxt(buffer, rows, "%.17g", "," if suffix == ".csv" else " ")
    return buffer.getvalue()
