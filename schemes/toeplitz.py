"""The fast path: many lower-triangular Toeplitz systems, by inverting their power series."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from schemes.memory import Convolution
from schemes.problem import Array

_VALUES_AT_A_TIME = 2**18  # keeps a batch of modes in the cache
_MOST_KEPT_ENTRIES = 2**21
_DIRECT_TERMS = 8
_WORTH_A_THREAD = 2**16
_BACKWARD_ERROR = 1e-14
_REFINEMENTS = 3


def solve_convolutions(operators: Sequence[Convolution], symbols: Array, data: Array) -> None:
    """Overwrite each row m of `data` with the v that solves sum_k symbols[m, k] T_k v = data[m]."""
    if any(operator.start is not None for operator in operators):
        _move_start_to_the_right(operators, symbols[:, None, None], data[:, None])
    kernels = np.array([operator.weights for operator in operators])
    if any(operator.running_sum is not None for operator in operators):
        # Newton's iteration is unstable above order 1, so sum the equations once in time.
        kernels = np.array([_running_sum(operator) for operator in operators])
        np.cumsum(data, axis=-1, out=data)
    modes, steps = data.shape
    threads = min(os.cpu_count() or 1, 4) if data.size >= _WORTH_A_THREAD else 1
    batches = threads * -(-data.size // (_VALUES_AT_A_TIME * threads))
    batch = max(-(-modes // batches), 2)  # the FFT takes two rows at once
    divider = _Divider(kernels)
    # Short FFTs are all overhead, and threads would queue for the interpreter's lock.
    head = divider.invert(symbols, min(steps // 8, _VALUES_AT_A_TIME // 4 // modes))

    def solve_share(thread: int) -> None:
        with np.errstate(all="ignore"):
            for first in range(thread * batch, modes, threads * batch):
                rows = slice(first, first + batch)
                data[rows] = divider.solve(symbols[rows], head[rows], data[rows])

    with ThreadPoolExecutor(threads) as pool:
        others = pool.map(solve_share, range(1, threads))
        solve_share(0)
        list(others)


def _running_sum(operator: Convolution) -> Array:
    """Of its weights: the one that it has been given, or else by adding them up."""
    return np.cumsum(operator.weights) if operator.running_sum is None else operator.running_sum


def solve_coupled(operators: Sequence[Convolution], symbols: Array, data: Array) -> Array | None:
    """The same for symbols[m, row, column, k] and data[m, row]; None if v grows too fast.

    Damped along time, the systems are nearly circulant. Refinement makes up for the rest.
    """
    data, steps = data.copy(), data.shape[-1]
    _move_start_to_the_right(operators, symbols, data)
    plain = [replace(operator, start=None) for operator in operators]
    size, damping = fft.next_fast_len(2 * steps, real=True), 1e-4 ** (np.arange(steps) / steps)
    spectra = fft.rfft(np.array([operator.weights for operator in plain]) * damping, size)
    solution = np.zeros(data.shape)
    batch = max(_VALUES_AT_A_TIME // (steps * data.shape[1] ** 2), 1)
    for first in range(0, len(data), batch):
        rows = slice(first, first + batch)
        divide = _by_frequency(symbols[rows], spectra)
        own, before = solution[rows], np.inf
        spectrum = np.empty((*own.shape[:2], spectra.shape[1]), complex)
        while True:
            _transform_residual(spectrum, data[rows], own, symbols[rows], plain, damping, size)
            spectrum, moved = divide(spectrum), 0.0
            for some in _few_rows(own):
                change = fft.irfft(spectrum[:, some], size)[..., :steps] / damping
                own[:, some] += change
                moved = np.maximum(moved, np.abs(change).max())
            scale = max(solution[: rows.stop].max(), -solution[: rows.stop].min())
            if moved <= 1e-7 * scale * min(before / max(moved, 1e-300) * 1e-8, 1) or (
                before / 10 < moved <= 1e-9 * scale
            ):
                break
            if not moved < before / 10:
                return None
            before = moved
    return solution


def _transform_residual(
    spectrum: Array,
    data: Array,
    solution: Array,
    symbols: Array,
    operators: Sequence[Convolution],
    damping: Array,
    size: int,
) -> None:
    """Into `spectrum`, after damping."""
    for some in _few_rows(data):
        residual = data[:, some]
        for k, operator in enumerate(operators if solution.any() else ()):
            residual = residual - operator.apply(symbols[:, some, :, k] @ solution)
        spectrum[:, some] = fft.rfft(residual * damping, size)


def _few_rows(values: Array) -> list[slice]:
    """Of values[m, row], so that the temporary arrays of a large system stay small."""
    count = max(_VALUES_AT_A_TIME // values[:, 0].size, 1)
    return [slice(first, first + count) for first in range(0, values.shape[1], count)]


def _by_frequency(symbols: Array, spectra: Array) -> Callable[[Array], Array]:
    """What solves each frequency's system, given right sides [m, row, frequency].

    The matrices of n equations are n times as large as the solution. If that is much, they are
    not kept, but made a few at a time for each solve.
    """
    entries, frequencies = symbols[..., 0].size, spectra.shape[1]

    def matrices(some: slice) -> Array:
        flat = np.moveaxis(symbols, -1, 0).reshape(len(spectra), -1)
        return (spectra[:, some].T @ flat).reshape(-1, *symbols.shape[:3])

    if entries * frequencies <= _MOST_KEPT_ENTRIES:
        return partial(np.einsum, "fmij,mjf->mif", np.linalg.inv(matrices(slice(None))))

    def solve(known: Array) -> Array:
        count = max(_VALUES_AT_A_TIME // entries, 1)
        for first in range(0, frequencies, count):
            some = slice(first, first + count)
            sides = np.moveaxis(known[..., some], -1, 0)[..., None]
            known[..., some] = np.moveaxis(np.linalg.solve(matrices(some), sides)[..., 0], 0, -1)
        return known

    return solve


def _move_start_to_the_right(operators: Sequence[Convolution], symbols: Array, data: Array) -> None:
    """Solve for the coupled first levels, after which their extra weights are known terms."""
    first = range(max(operator.coupled for operator in operators))
    blocks = np.array([operator.block(first, first) for operator in operators])
    size = data.shape[1] * len(first)
    matrices = np.einsum("mijk,kab->miajb", symbols, blocks).reshape(-1, size, size)
    levels = np.linalg.solve(matrices, data[..., : len(first)].reshape(-1, size, 1))
    levels = levels.reshape(*data.shape[:2], -1)
    for k, operator in enumerate(operators):
        if operator.start is not None:
            known = symbols[..., k] @ levels[..., : operator.coupled]
            data -= (known.reshape(-1, operator.coupled) @ operator.start.T).reshape(data.shape)


class _Divider:
    """Divides power series by linear combinations of the same few kernels.

    Newton's iteration inverts to the length of one block, and the quotient follows block by block.
    The kernels are transformed once for all modes.
    """

    def __init__(self, kernels: Array) -> None:
        self.kernels, steps = kernels, kernels.shape[1]
        self.backwards = kernels[:, ::-1].copy()
        self.norms = np.abs(kernels).sum(axis=1)
        # More blocks take more products, but keep a long series' FFTs in the cache.
        self.block = block = -(-steps // (4 if steps <= _VALUES_AT_A_TIME else 8))
        self.size = fft.next_fast_len(2 * block, real=True)
        self.windows = [
            fft.rfft(kernels[:, first : first + 2 * block], self.size)
            for first in range(0, steps - block, block)
        ]
        self.lengths = [block]
        while self.lengths[0] > _DIRECT_TERMS:
            self.lengths.insert(0, (self.lengths[0] + 1) // 2)
        self.sizes = {n: fft.next_fast_len(n, real=True) for n in self.lengths[1:]}
        self.spectra = {n: fft.rfft(kernels[:, :n], size) for n, size in self.sizes.items()}

    def solve(self, symbols: Array, head: Array, data: Array) -> Array:
        """`head` is what `invert` has given of the inverse so far."""
        if data.shape[1] <= _DIRECT_TERMS:
            return self._substitute(symbols, data)
        inverse = fft.rfft(self.invert(symbols, self.block, head), self.size)
        solution = self._divide(symbols, inverse, data)
        # Round-off gathers in the last row, so that row shows when the division needs refining.
        for _ in range(_REFINEMENTS):
            last = data[:, -1] - (np.einsum("mn,kn->mk", solution, self.backwards) * symbols).sum(1)
            scale = np.abs(symbols) @ self.norms * np.abs(solution[:, ::-7]).max(axis=1)
            poor = np.abs(last) > _BACKWARD_ERROR * scale
            if not poor.any():
                break
            residual = data[poor] - self._multiply(symbols[poor], solution[poor])
            solution[poor] += self._divide(symbols[poor], inverse[poor], residual)
        return solution

    def _substitute(self, symbols: Array, data: Array) -> Array:
        series = symbols @ self.kernels[:, : data.shape[1]]
        solution = data / series[:, :1]
        series = series / series[:, :1]
        for n in range(1, data.shape[1]):
            solution[:, n:] -= series[:, 1 : data.shape[1] - n + 1] * solution[:, n - 1 : n]
        return solution

    def invert(self, symbols: Array, most: int, head: Array | None = None) -> Array:
        """The first terms of each series' inverse: as many doublings as stay within `most`."""
        if head is None:
            head = self._substitute(symbols, np.eye(1, self.lengths[0]))
        known = head.shape[1]
        inverse = np.empty((len(symbols), max(most, known)))
        inverse[:, :known] = head
        for length in (n for n in self.lengths if head.shape[1] < n <= most):
            size = self.sizes[length]
            spectrum = fft.rfft(inverse[:, :known], size)
            product = _combined(symbols, self.spectra[length])
            product *= spectrum
            # A cyclic product: only its upper half is free of wrap-around.
            excess = fft.irfft(product, size, overwrite_x=True)[:, known:length]
            correction = _times(spectrum, excess, size)[:, : length - known]
            np.negative(correction, out=inverse[:, known:length])
            known = length
        return inverse[:, :known]

    def _divide(self, symbols: Array, inverse: Array, data: Array) -> Array:
        block, size = self.block, self.size
        solution, done = np.empty(data.shape), []
        windows = [_combined(symbols, window) for window in self.windows]
        for first in range(0, data.shape[1], block):
            known = data[:, first : first + block]
            if first:
                done.append(fft.rfft(solution[:, first - block : first], size))
                history = windows[0] * done[-1]
                for window, spectrum in zip(windows[1:], done[-2::-1], strict=False):
                    history += window * spectrum
                history = fft.irfft(history, size, overwrite_x=True)
                known = known - history[:, block : block + known.shape[1]]
            solution[:, first : first + block] = _times(inverse, known, size)[:, : known.shape[1]]
        return solution

    def _multiply(self, symbols: Array, values: Array) -> Array:
        length = values.shape[1]
        size = fft.next_fast_len(2 * length, real=True)
        return _times(fft.rfft(symbols @ self.kernels, size), values, size)[:, :length]


def _combined(symbols: Array, spectra: Array) -> Array:
    return (symbols @ spectra.view(float)).view(complex)


def _times(spectrum: Array, values: Array, size: int) -> Array:
    product = fft.rfft(values, size)
    product *= spectrum
    return fft.irfft(product, size, overwrite_x=True)
