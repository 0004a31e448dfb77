# The routines that exported Python carries. The other three files here follow it line by line.
import numpy as np
from scipy import special


# routine mms_where
def mms_where(w, if_positive, otherwise, *given):
    # Each branch is a function of `given`, and is evaluated only where it is chosen.
    shape = np.broadcast(w, *given).shape
    chosen, value = np.broadcast_to(w > 0, shape), np.empty(shape)
    for branch, mask in ((if_positive, chosen), (otherwise, ~chosen)):
        if mask.any():
            parts = (np.broadcast_to(g, shape)[mask] if np.ndim(g) else g for g in given)
            value[mask] = branch(*parts)
    return value[()]


# routine mms_step
def mms_step(w):
    return np.heaviside(w, 0.5)


# routine mms_mittag_leffler
def mms_mittag_leffler(a, b, x, y, part):
    # The real (0) or imaginary (1) part of E_{a,b}(x + iy): its series near 0, else the inverse
    # Laplace transform of s^(a-b) / (s^a - z) along a parabola, with the poles taken out and
    # their residues added exactly.
    if np.ndim(a) or np.ndim(b):
        return np.vectorize(mms_mittag_leffler, [float])(a, b, x, y, part)
    shape, z = np.shape(x + y), np.ravel(x + 1j * y)
    value, radius = np.zeros(len(z), complex), np.abs(z) ** (1 / a)
    near = radius <= max(1, b)
    for k in range(int((2 * max(1, abs(b)) + 22) / a), -1, -1):
        value[near] = value[near] * z[near] + special.rgamma(a * k + b)
    z, radius, mu = z[~near], radius[~near, None], max(2, b)
    angles = (np.angle(z)[:, None] + 2 * np.pi * np.arange(-int(a) - 1, int(a) + 2)) / a
    is_pole = np.abs(angles) < np.pi
    poles = np.where(is_pole, radius * np.exp(1j * angles), 0)
    residues = np.where(is_pole, radius ** (1 - b) * np.exp(1j * angles * (1 - b)) / a, 0)
    # The nodes pass either side of the last pole.
    last = np.where(is_pole, angles, -np.pi).max(axis=1)
    shift, total = np.sqrt(radius[:, 0] / mu) * np.sin(last / 2) % 0.1 + 0.05, 0
    for k in range(-52, 52):
        w = 1 + 1j * (0.1 * k + shift)
        s = mu * w * w
        smooth = s ** (a - b) / (s**a - z) - (residues / (s[:, None] - poles)).sum(1)
        total = total + np.exp(s) * smooth * w
    value[~near] = total * 0.1 * mu / np.pi + (residues * np.exp(poles)).sum(1)
    return (value.imag if part else value.real).reshape(shape)[()]


# routine mms_hyper
def mms_hyper(upper, lower, z):
    # pFq(upper; lower; z) by its series.
    term = np.ones(np.shape(z))
    value, size = term, term
    for k in range(5000):
        term = term * z / (k + 1)
        for a in upper:
            term = term * (a + k)
        for b in lower:
            term = term / (b + k)
        value, size = value + term, size + np.abs(term)
        if np.all(np.abs(term) <= 1e-18 * size):
            break
    accurate = (np.abs(term) <= 1e-18 * size) & (size <= 1e4 * np.maximum(1, np.abs(value)))
    return np.where(accurate, value, np.nan)[()]


# routine mms_integral
def mms_integral(g, given, mu, length, breaks):
    # The fractional integral of order mu of g(s, *given) over [0, length], by the tanh-sinh rule
    # between the break points. Subtracting g(length) removes the kernel's singularity.
    length = np.broadcast_arrays(length, mu, *given, *breaks)[0]
    edges = np.sort([0 * length, length, *(np.clip(c, 0, length) for c in breaks)], axis=0)
    at_end = g(length, *given)
    flat = at_end * length**mu * special.rgamma(mu + 1)
    total, size = 0, np.abs(flat)
    for level in range(3, 11):
        step, added, magnitude = 2.0**-level, 0, 0
        for k in range(1 - (17 << level) // 4, 13 << level - 2, 1 if level == 3 else 2):
            left = 1 / (1 + np.exp(-np.pi * np.sinh(k * step)))
            right = 1 / (1 + np.exp(np.pi * np.sinh(k * step)))
            weight = step * np.pi * np.cosh(k * step) * left * right * special.rgamma(mu)
            for i in range(len(edges) - 1):
                width = edges[i + 1] - edges[i]
                kernel = (length - edges[i + 1] + width * right) ** (mu - 1)
                term = width * weight * kernel * (g(edges[i] + width * left, *given) - at_end)
                term = np.where(width > 0, term, 0)
                added, magnitude = added + term, magnitude + np.abs(term)
        change, total, size = added - total / 2, added + total / 2, np.maximum(size, magnitude)
        unsettled = np.abs(change) > 1e-12 * size + 1e-300
        if level > 3 and not np.any(unsettled):
            break
    return np.where(length > 0, np.where(unsettled, np.nan, flat + total), 0)[()]
