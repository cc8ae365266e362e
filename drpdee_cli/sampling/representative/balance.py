"""Move points a little, so that with their weights they reproduce the joint moments of standard normals.

Rearrangement makes each variable's own distribution right. What then remains of the error in a mean comes from
products of variables. Here the weighted means of Hermite polynomials of one, two and three variables are driven
towards zero, each as hard as its variables matter. There are far more coordinates than moments that matter, so the
moves are small.
"""

import numpy as np

from drpdee_cli.sampling.fits import hermite

_MOST_VARIABLES = 64  # the cost grows with its square, and the rest matter little
_TERMS_IN_TRIPLES = 24  # the cost grows with its cube
_DEGREE = 3  # of each factor in a product; a variable alone goes one higher
_DECAY = 0.4  # of a polynomial's importance, with each degree
_ITERATIONS = 15  # stopping early keeps the moves small, and so the points evenly spread


class _Imbalance:
    """The sum of the squared errors of the moments, each scaled by the `sizes` (variables,) of its variables."""

    def __init__(self, weights: np.ndarray, sizes: np.ndarray) -> None:
        self.weights = weights
        self.alone = 3 * (sizes * _DECAY ** np.arange(_DEGREE + 1)[:, None]) ** 2
        self.scale = (sizes * _DECAY ** np.arange(_DEGREE)[:, None])[:, None]
        owner = np.tile(np.arange(len(sizes)), _DEGREE)
        self.pairs = owner[:, None] != owner
        self.leading = np.argsort(-self.scale.ravel(), kind="stable")[:_TERMS_IN_TRIPLES]
        apart = self.pairs[np.ix_(self.leading, self.leading)]
        self.triples = (apart[:, :, None] & apart[:, None] & apart).reshape(-1, len(apart))

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        """Its value and its gradient at the points u (paths, variables)."""
        paths, w = len(u), self.weights
        polynomials = hermite(u, _DEGREE + 1)
        slopes = polynomials[:-1] * np.sqrt(np.arange(1, _DEGREE + 2))[:, None, None]
        singles = w @ polynomials[1:]
        terms = (polynomials[1:-1] * self.scale).transpose(1, 0, 2).reshape(paths, -1)
        pairs = (terms.T * w) @ terms * self.pairs
        leading = terms[:, self.leading]
        products = (leading[:, :, None] * leading[:, None]).reshape(paths, -1)
        triples = products.T @ (leading * w[:, None]) * self.triples
        by_term = 2 * terms @ pairs
        by_term[:, self.leading] += products @ triples
        gradient = 2 * ((self.alone * singles)[:, None] * slopes).sum(0)
        gradient += (by_term.reshape(paths, _DEGREE, -1).transpose(1, 0, 2) * self.scale * slopes[:-1]).sum(0)
        value = (self.alone * singles**2).sum() + (pairs**2).sum() / 2 + (triples**2).sum() / 6
        return float(value), gradient * w[:, None]


def balance(points: np.ndarray, weights: np.ndarray, free: np.ndarray, influence: np.ndarray) -> np.ndarray:
    """The points (paths, variables) with the `free` ones moved. `influence` is each variable's share of variance."""
    from scipy.optimize import minimize

    columns = np.argsort(-influence, kind="stable")[:_MOST_VARIABLES]
    # Flattened, and with a floor, because the shares come from few runs.
    shares = influence[columns] ** 0.75 + 1e-12
    sizes = np.sqrt(3 * (0.9 * shares / shares.sum() + 0.1 / len(columns)))
    u, imbalance, stretch = points[:, columns], _Imbalance(weights, sizes), sizes.max() / sizes

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        u[free] = flat.reshape(-1, len(columns)) * stretch
        value, gradient = imbalance(u)
        return value * len(u) ** 2, (gradient[free] * stretch).ravel() * len(u) ** 2

    best = minimize(
        objective, (u[free] / stretch).ravel(), jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    )
    moved = points.copy()
    moved[np.ix_(free, columns)] = best.x.reshape(-1, len(columns)) * stretch
    return moved
