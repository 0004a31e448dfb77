"""Constant diffusion on a box with Dirichlet, Neumann or periodic faces: one system a mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemes.grid import along, sample
from schemes.memory import Convolution, TimeOperator, apply_sum
from schemes.problem import Array, Fractional, NumericProblem, Term, degree
from schemes.space.basis import Basis, FaceData
from schemes.stepping import march
from schemes.time.base import TimeRule
from schemes.toeplitz import solve_convolutions, solve_coupled

_VALUES_AT_A_TIME = 2**19


def is_diagonal(term: Term) -> bool:
    first = term.derivative[0] if term.derivative else 0
    is_spectral = isinstance(first, Fractional) and first.side == "spectral"
    is_plain = not any(term.derivative) or (2 in term.derivative and degree(term.derivative) == 2)
    return not callable(term.coefficient) and (is_plain or is_spectral)


def has_modes(problem: NumericProblem) -> bool:
    """Whether it is solved in modes: at once if every term is diagonal, and else by iteration."""
    if not _has_a_basis(problem):
        return False
    diagonal = [term for term in problem.terms if is_diagonal(term)]
    rest = [*(term for term in problem.terms if not is_diagonal(term)), *problem.inputs]
    if not _is_worth_iterating(problem, diagonal):
        return not rest
    return bool(diagonal) and all(_can_be_iterated(problem, term) for term in rest)


def _has_a_basis(problem: NumericProblem) -> bool:
    """Whether sines and cosines meet its conditions, and it reaches to no other times."""
    if problem.face_terms or any(term.reach for term in problem.all_terms):
        return False
    return all(_has_plain_conditions(problem, face) for face in problem.boundary)


def _has_plain_conditions(problem: NumericProblem, face: str) -> bool:
    """A value for every unknown, or a slope for every one, with constant weights."""
    conditions = problem.conditions_on(face)
    if any(callable(c.value) or callable(c.slope) or (c.value and c.slope) for c in conditions):
        return False
    are_alike = len({bool(c.slope) for c in conditions}) == 1
    return are_alike and len(conditions) == len(problem.unknowns)


def _is_worth_iterating(problem: NumericProblem, diagonal: list[Term]) -> bool:
    """Collocation is better in 1D or for central differences, but has no spectral power."""
    is_spectral = any(degree(term.derivative) not in (0, 2) for term in diagonal)
    has_better = len(problem.axes) < 2 or problem.stencil == "central"
    return len(problem.unknowns) == 1 and (is_spectral or not has_better)


def _can_be_iterated(problem: NumericProblem, term: Term) -> bool:
    """Reaction or advection, with no memory."""
    is_low = all(part in (0, 1) for part in term.derivative) and degree(term.derivative) < 2
    return term.memory == 0 and is_low and _is_finite_on_the_faces(problem, term)


def _is_finite_on_the_faces(problem: NumericProblem, term: Term) -> bool:
    """Modes hold the equation there too, which 1/r does not allow on an axis."""
    lines = [np.linspace(*problem.domain[axis], 3) for axis in problem.axes]
    if "t" in problem.domain:
        lines.append(np.linspace(*problem.domain["t"], 3)[1:])
    return bool(np.isfinite(sample(term.coefficient, lines)).all())


def solve_in_modes(problem: NumericProblem, rule: TimeRule) -> Array:
    """v on all nodes and levels.

    Each mode m has the system sum_k symbols[m, :, :, k] T_k v_m = data[m], over the operators T_k
    in time.
    """
    basis = Basis(problem, rule.reduced.nodes)
    diagonal = [term for term in problem.terms if is_diagonal(term)]
    rest = [term for term in problem.terms if not is_diagonal(term)]
    iterates = bool(rest or problem.nonlinearities)
    plain = [Term(1.0)] if iterates else []  # the iteration needs v itself, as operator 0
    operators, indices = rule.operators_of([*plain, *diagonal])
    terms = list(zip(diagonal, indices[len(plain) :], strict=True))
    faces = basis.face_data(problem, rule)
    symbols = _symbols(basis, terms, len(problem.unknowns), len(operators))
    data = _data(basis, rule, faces, [(term, operators[k]) for term, k in terms])
    if iterates:
        # Imported here because scipy.sparse would slow every start.
        from schemes.space.modal_newton import NewtonStep

        centred = [list(map(operators[0].apply, ends)) for ends in faces[0]]
        advance = NewtonStep(basis, rest, rule, symbols[:, 0, 0], data[:, 0], centred)
        modes = march(operators, advance, len(data), len(rule.centres))[:, None]
    else:
        modes = _solved(operators, symbols, data, rule.must_step)
    return _on_nodes(basis, modes, faces, rule.source.shape[:-1])


def _symbols(basis: Basis, terms: list[tuple[Term, int]], unknowns: int, operators: int) -> Array:
    """[mode, row, column, operator]. Each term comes with the place of its operator."""
    symbols = np.zeros((*basis.shape, unknowns, unknowns, operators))
    for term, k in terms:
        symbols[..., term.row, term.column, k] += term.coefficient * _symbol(basis, term)
    return symbols.reshape(-1, unknowns, unknowns, operators)


def _data(
    basis: Basis, rule: TimeRule, faces: list[FaceData], terms: list[tuple[Term, TimeOperator]]
) -> Array:
    """[mode, row, level]: the source, with the boundary data moved to its side."""
    rows = []
    for row, source in enumerate(rule.source):
        own = np.ascontiguousarray(basis.project(source)) if basis.axes else source.copy()
        _feed(own, basis, faces, [(term, op) for term, op in terms if term.row == row])
        rows.append(own.reshape(-1, 1, len(rule.centres)))
    return rows[0] if len(rows) == 1 else np.concatenate(rows, axis=1)


def _on_nodes(basis: Basis, modes: Array, faces: list[FaceData], shape: tuple[int, ...]) -> Array:
    """[unknown, nodes..., level], from level 0."""
    steps = modes.shape[-1]
    values = np.empty((*shape, steps + 1))
    values[..., 0] = 0.0
    for column, own_faces in enumerate(faces):
        own = modes[:, column].reshape(*basis.shape, steps)
        for some in _spells(own):
            given_ends = [[end[..., some] for end in ends] for ends in own_faces]
            values[column][..., 1:][..., some] = basis.nodal(own[..., some], given_ends)
    return values


def _symbol(basis: Basis, term: Term) -> Array:
    """The space derivative's eigenvalues. That of a spectral power is -(-Laplacian)^(order / 2)."""
    eigenvalues = np.ix_(*(axis.eigenvalues for axis in basis.axes))
    used = [values for values, part in zip(eigenvalues, term.derivative, strict=False) if part]
    return -(sum(used[1:], used[0]) ** (degree(term.derivative) / 2)) if used else np.ones(())


def _feed(
    data: Array, basis: Basis, faces: list[FaceData], terms: list[tuple[Term, TimeOperator]]
) -> None:
    """Take what the boundary data bring to an equation's diffusion terms out of its data."""
    for d, axis in enumerate(basis.axes):
        for column, own in enumerate(faces):
            diffusion = _diffusion(terms, d, column)
            ends = [end for end, given in enumerate(own[d]) if diffusion and given.any()]
            if ends:
                given = np.stack([basis.project(own[d][end], range(d)) for end in ends], d)
                flux = apply_sum(diffusion, given)
                for some in _spells(data):
                    data[..., some] -= along(np.array(axis.feeds)[ends].T, flux[..., some], d)


def _diffusion(
    terms: list[tuple[Term, TimeOperator]], axis: int, column: int
) -> list[tuple[Any, TimeOperator]]:
    """The coefficient and the operator in time of each second derivative of one unknown."""
    return [
        (t.coefficient, op) for t, op in terms if t.derivative[axis] == 2 and t.column == column
    ]


def _solved(
    operators: Sequence[TimeOperator], symbols: Array, data: Array, must_step: bool
) -> Array:
    """[mode, unknown, level]: all levels at once where that can be done, and else step by step."""
    solved = None if must_step else _at_once(operators, symbols, data)
    return _step_by_step(operators, symbols, data) if solved is None else solved


def _at_once(operators: Sequence[TimeOperator], symbols: Array, data: Array) -> Array | None:
    """symbols[mode, row, column, operator] and data[mode, row, level], which may be overwritten.

    None if the operators do not allow it.
    """
    convolutions = [operator for operator in operators if isinstance(operator, Convolution)]
    if len(convolutions) < len(operators):
        return None
    if data.shape[1] > 1:
        return solve_coupled(convolutions, symbols, data)
    solve_convolutions(convolutions, symbols[:, 0, 0], data[:, 0])
    return data


def _step_by_step(operators: Sequence[TimeOperator], symbols: Array, data: Array) -> Array:
    modes, count, steps = data.shape
    by_level, by_operator = data.T.copy(), symbols[:, 0, 0].T.copy()

    def divide(n: int, weights: Array, history: Array, states: Array) -> Array:
        known = (by_operator * history[:, 0]).sum(axis=0)
        return (by_level[n] - known) / weights.ravel().dot(by_operator)

    def eliminate(n: int, weights: Array, history: Array, states: Array) -> Array:
        levels = weights.shape[1]
        past = np.einsum("sijk,knjs->sni", symbols, history.reshape(-1, levels, count, modes))
        known = np.moveaxis(by_level[n : n + levels], -1, 0) - past
        matrix = np.einsum("sijk,knm->snimj", symbols, weights).reshape(modes, levels * count, -1)
        return np.linalg.solve(matrix, known.reshape(modes, -1, 1))[..., 0].T.reshape(levels, -1)

    states = march(operators, divide if count == 1 else eliminate, count * modes, steps)
    return states.reshape(count, modes, steps).swapaxes(0, 1)


def _spells(values: Array) -> list[slice]:
    """Stretches of time whose temporary arrays are small enough for malloc to reuse."""
    steps = values.shape[-1]
    length = max(_VALUES_AT_A_TIME * steps // values.size, 64)
    return [slice(first, first + length) for first in range(0, steps, length)]
