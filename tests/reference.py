"""The models as the papers print them, in plain NumPy: slow, singular at a = 0, and easy to check."""

from math import ceil

import numpy as np


def accumulate(x, order=1.0, kind="fractional"):
    x, k = np.asarray(x, float), np.arange(1, len(x) + 1)
    if kind == "fractional":
        weights = np.cumprod(np.r_[1, (order + k[:-1] - 1) / k[:-1]])
        return np.convolve(weights, x)[: len(x)]
    if kind == "conformable":
        x = x / k ** (ceil(order) - order)
        for _ in range(ceil(order)):
            x = np.cumsum(x)
        return x
    if kind == "new-information":
        return np.convolve(order ** (k - 1.0), x)[: len(x)]
    assert kind == "damped"
    return np.cumsum(x / order ** (k - 1.0))


def restore(accumulated, order=1.0, kind="fractional"):
    """By forward substitution, so that no inverse formula is shared with the library."""
    matrix = np.column_stack([accumulate(unit, order, kind) for unit in np.eye(len(accumulated))])
    x = np.zeros(len(accumulated))
    for k in range(len(x)):
        x[k] = (accumulated[k] - matrix[k, :k] @ x[:k]) / matrix[k, k]
    return x


def solve(columns, target):
    design = np.column_stack([np.broadcast_to(column, len(target)) for column in columns])
    scale = np.linalg.norm(design, axis=0)
    return np.linalg.lstsq(design / scale, target, rcond=1e-12)[0] / scale


def z(accumulated, background=0.5):
    return background * accumulated[1:] + (1 - background) * accumulated[:-1]


def iterate(start, step, length):
    values = [start]
    for k in range(1, length):
        values.append(step(values[-1], k))
    return np.array(values)


def direct(y, h, a, b, order=1.0, kind="fractional"):
    return restore((y[0] - b / a) * np.exp(-a * np.arange(len(y) + h)) + b / a, order, kind)


def gm11(y, h, order=1.0, background=0.5, kind="fractional"):
    X = accumulate(y, order, kind)
    return direct(y, h, *solve([-z(X, background), 1], np.diff(X)), order, kind)


def unequal_gm11(y, time):
    widths = np.diff(time, prepend=time[0] - 1)
    a, b = solve([-z(np.cumsum(y * widths[: len(y)])), 1], y[1:])
    return np.diff((y[0] - b / a) * np.exp(-a * (time - time[0])) + b / a, prepend=0) / widths


def dgm11(y, h):
    X = np.cumsum(y)
    beta1, beta2 = solve([X[:-1], 1], X[1:])
    return restore(iterate(y[0], lambda last, k: beta1 * last + beta2, len(y) + h))


def ndgm(y, h):
    X = np.cumsum(y)
    beta1, beta2, beta3 = solve([X[:-1], np.arange(1, len(y)), 1], X[1:])
    return restore(iterate(y[0], lambda last, k: beta1 * last + beta2 * k + beta3, len(y) + h))


def bernoulli(start, a, b, power, t):
    q = 1 - power
    with np.errstate(invalid="ignore"):
        base = (start**q - b / a) * np.exp(-a * q * t) + b / a
        return np.where(base > 0, base, np.nan) ** (1 / q)


def ngbm_coefficients(y, power, order=1.0, background=0.5):
    X = accumulate(y, order)
    return solve([-z(X, background), z(X, background) ** power], np.diff(X))


def ngbm(y, h, power=2.0, order=1.0, background=0.5):
    a, b = ngbm_coefficients(y, power, order, background)
    return restore(bernoulli(y[0], a, b, power, np.arange(len(y) + h)), order)


def ccfngbm(y, h, order, derivative, power):
    X = accumulate(y, order, "conformable")
    a, b = solve([-z(X), z(X) ** power], accumulate(y, order - derivative, "conformable")[1:])
    t = (np.arange(1, len(y) + h + 1) ** derivative - 1) / derivative
    return restore(bernoulli(y[0], a, b, power, t), order, "conformable")


def ftdgm(y, h, order):
    X, T = accumulate(y, order), accumulate(np.arange(1, len(y) + h + 1), order)
    a, b, c = solve([-z(X), z(T)[: len(y) - 1], 1], np.diff(X))
    f = b * T + c
    return restore(
        iterate(y[0], lambda last, k: np.exp(-a) * last + np.exp(-a / 2) * (f[k] + f[k - 1]) / 2, len(T)),
        order,
    )


def ngm11k(y, h):
    k = np.arange(1, len(y) + h + 1)
    a, b, c = solve([-z(np.cumsum(y)), k[1 : len(y)], 1], y[1:])
    p = b * k / a - b / a**2 + c / a
    return restore((y[0] - p[0]) * np.exp(-a * (k - 1)) + p)


def second_order(a1, a2, b, first, last, n, length):
    """X″ + a1·X′ + a2·X = b through both ends, from the two roots, which must differ."""
    roots = np.roots([1, a1, a2]).astype(complex)
    # Each mode is measured from the end where it is largest, or the system is singular in floats.
    modes = np.exp(roots * (np.arange(length)[:, None] - np.where(roots.real > 0, n - 1, 0)))
    weights = np.linalg.solve(modes[[0, n - 1]], np.array([first, last]) - b / a2)
    return (modes @ weights).real + b / a2


def gm21(y, h):
    X = np.cumsum(y)
    a1, a2, b = solve([-y[1:], -z(X), 1], np.diff(y))
    return restore(second_order(a1, a2, b, X[0], X[-1], len(y), len(y) + h))


def dgm21(y, h):
    a, b = solve([-y[1:], 1], np.diff(y))
    t = np.arange(len(y) + h)
    return restore(y[0] + b * t / a + (b / a**2 - y[0] / a) * (np.exp(-a * t) - 1))


def _driven(y, drivers, power):
    U = np.cumsum(drivers, axis=1) ** np.reshape(power, (-1, 1))
    a, *b = solve([-z(np.cumsum(y)), *U[:, 1 : len(y)]], y[1:])
    return a, np.array(b) @ U


def ngm1n(y, h, drivers, power=1.0):
    a, forcing = _driven(y, drivers, power)
    return restore((y[0] - forcing / a) * np.exp(-a * np.arange(len(y) + h)) + forcing / a)


def tngm1n(y, h, drivers, power):
    a, forcing = _driven(y, drivers, power)
    values, total = [y[0]], y[0]
    for k in range(1, len(y) + h):
        values.append((forcing[k] - a * total) / (1 + a / 2))
        total += y[k] if k < len(y) else values[-1]
    return np.array(values)


def gmc1n(y, h, drivers):
    U = np.cumsum(drivers, axis=1)
    a, *b, c = solve([-z(np.cumsum(y)), *(z(u)[: len(y) - 1] for u in U), 1], y[1:])
    f, decay = np.array(b) @ U + c, np.exp(-a)
    return restore(iterate(y[0], lambda last, k: decay * last + (decay * f[k - 1] + f[k]) / 2, len(f)))


def dgm1n(y, h, drivers):
    X, U = np.cumsum(y), np.cumsum(drivers, axis=1)
    beta1, *b, c = solve([X[:-1], *U[:, 1 : len(y)], 1], X[1:])
    f = np.array(b) @ U + c
    return restore(iterate(y[0], lambda last, k: beta1 * last + f[k], len(f)))


def rolling(y, h):
    window, values = np.array(y), list(gm11(y, 0))
    for _ in range(h):
        values.append(gm11(window, 1)[-1])
        window = np.r_[window[1:], values[-1]]
    return np.array(values)


def buffered(y, h, weight=None):
    means = np.array([y[k:].mean() for k in range(len(y))])
    return gm11(means if weight is None else weight * y + (1 - weight) * y[-1], h)


def fourier(y, h, harmonics=2):
    values, n = gm11(y, h), len(y)
    angle = 2 * np.pi * np.arange(1, n + h) / (n - 1)
    counts = range(1, min(harmonics, (n - 1) // 2 - 1) + 1)
    waves = np.array([np.ones(n + h - 1), *(wave(i * angle) for i in counts for wave in (np.cos, np.sin))])
    return values + np.r_[0, solve(waves[:, : n - 1], (y - values[:n])[1:]) @ waves]


def markov(y, h, states=3):
    values, n = gm11(y, h), len(y)
    relative = (y[1:] - values[1:n]) / np.abs(values[1:n])
    edges = np.linspace(relative.min(), relative.max(), states + 1)
    bands = np.digitize(relative, edges[1:-1])
    moves = np.zeros((states, states))
    np.add.at(moves, (bands[:-1], bands[1:]), 1)
    moves[moves.sum(axis=1) == 0] = np.bincount(bands, minlength=states)
    chances = moves / moves.sum(axis=1, keepdims=True)
    beliefs = [*chances[bands[:-1]], *(np.linalg.matrix_power(chances, j + 1)[bands[-1]] for j in range(h))]
    middles = z(edges)
    return values + np.abs(values) * np.r_[0, 0, [middles[b > b.max() - 1e-6].mean() for b in beliefs]]


def seasonal(y, h, period):
    kernel = np.ones(period) / period if period % 2 else np.r_[0.5, np.ones(period - 1), 0.5] / period
    centre = np.arange(period // 2, len(y) - period // 2)
    ratios = y[centre] / np.convolve(y, kernel, "valid")
    means = np.array([ratios[centre % period == season].mean() for season in range(period)])
    indices = (means / means.mean())[np.arange(len(y) + h) % period]
    return gm11(y / indices[: len(y)], h) * indices


def mape(y, values):
    return 100 * np.mean(np.abs(values[1 : len(y)] / y[1:] - 1))
