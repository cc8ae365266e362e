"""Fits of outputs to standard normal variables. They steer sampling, and never stand in for a run."""

import math
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array

DEGREE = 3  # a slope, a bend and a skew are all that a few hundred points show of each of many variables
_FOLDS = 8  # each fit of the cross-validation then sees nearly all the points
_SWEEPS = 5  # the terms are nearly orthogonal, so backfitting settles in a few
_COMPONENTS = 16  # a structure's histories have fewer principal components that matter
_TRUSTED = 2.5  # beyond this many standard deviations few points lie, so the polynomials go on as straight lines


def hermite(u: np.ndarray, degree: int = DEGREE) -> np.ndarray:
    """The orthonormal Hermite polynomials of degree 0 to `degree`, along a new first axis."""
    terms = [np.ones_like(u), u]
    for k in range(1, degree):
        terms.append((u * terms[k] - math.sqrt(k) * terms[k - 1]) / math.sqrt(k + 1))
    return np.array(terms)


def _basis(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms of the fit and their slopes, each (DEGREE, paths, variables)."""
    inside = np.clip(u, -_TRUSTED, _TRUSTED)
    terms = hermite(inside)
    slopes = terms[:-1] * np.sqrt(np.arange(1, DEGREE + 1))[:, None, None]
    return terms[1:] + slopes * (u - inside), slopes


@dataclass(frozen=True)
class AdditiveFit:
    """Each output as a constant plus a cubic in each variable.

    Attributes:
        constant: (outputs,)
        coefficients: (DEGREE, variables, outputs)
        held_out: (paths, outputs) Each fitted point as predicted by a fit that did not see it.
        error: (outputs,) The root mean square error of those predictions.
    """

    constant: np.ndarray
    coefficients: np.ndarray
    held_out: np.ndarray
    error: np.ndarray

    def predict(self, u: np.ndarray) -> np.ndarray:
        """(paths, outputs) at the points u (paths, variables)."""
        used = self.coefficients.any(axis=(0, 2))
        blocks = np.array_split(u[:, used], 1 + len(u) // 512)  # small enough to stay in the cache
        return self.constant + np.vstack([(_basis(b)[0] @ self.coefficients[:, used]).sum(0) for b in blocks])

    def gradient(self, u: np.ndarray, output: np.ndarray) -> np.ndarray:
        """The gradient (paths, variables) of one output for each point."""
        return np.einsum("kpv,kvp->pv", _basis(u)[1], self.coefficients[:, :, output])


def fit_additive(u: np.ndarray, outputs: np.ndarray, weights: np.ndarray | None = None) -> AdditiveFit:
    """Fit outputs (paths, outputs) at u (paths, variables) by backfitting, shrinking each term by its noise.

    The folds of a cross-validation are fitted alongside the whole, as further columns with some weights set to zero.
    """
    paths, count = outputs.shape
    fold = np.random.default_rng(0).permutation(paths) % _FOLDS
    share = (fold[:, None] != np.arange(_FOLDS + 1)) * (np.ones(paths) if weights is None else weights)[:, None]
    share = (share / share.sum(0)).T
    terms = _basis(u)[0].transpose(0, 2, 1).reshape(-1, paths)
    constant = share @ outputs
    residual = outputs - constant[:, None]
    coefficients = np.zeros((len(terms), _FOLDS + 1, count))
    # A term must stand this far above its noise; higher degrees are less often real.
    hurdle = np.repeat([1.0, 1.6, 2.0], u.shape[1]) * (1 + math.log(u.shape[1]))
    for _ in range(_SWEEPS):
        variance = np.einsum("fp,fpo->fo", share, residual**2)
        for term, fitted, bar in zip(terms, coefficients, hurdle, strict=True):
            weighted = share * term
            size = (weighted @ term)[:, None] + 1e-300
            plain = fitted + (weighted[:, None] @ residual)[:, 0] / size
            noise = variance * (weighted**2).sum(1)[:, None] / size**2
            change = plain * np.maximum(0, 1 - bar * noise / (plain**2 + 1e-300)) - fitted
            if change.any():
                fitted += change
                residual -= term[:, None] * change[:, None]
        offset = (share[:, None] @ residual)[:, 0]
        constant, residual = constant + offset, residual - offset[:, None]
    missed = residual[fold, np.arange(paths)]
    whole = coefficients[:, -1].reshape(DEGREE, u.shape[1], count)
    return AdditiveFit(constant[-1], whole, outputs - missed, np.sqrt(share[-1] @ missed**2))


def influence(u: np.ndarray, outputs: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The share of the total variance of outputs (paths, outputs) that each variable explains alone, (variables,)."""
    weights = np.full(len(u), 1 / len(u)) if weights is None else weights
    centred = outputs - outputs[0]
    centred = centred - weights @ centred
    _, sizes, axes = np.linalg.svd(centred * np.sqrt(weights)[:, None], full_matrices=False)
    if not sizes.any() or not u.size:
        return np.zeros(u.shape[1])
    fit = fit_additive(u, centred @ axes[:_COMPONENTS].T / np.linalg.norm(sizes), weights)
    shares = (fit.coefficients**2).sum(axis=(0, 2))
    return shares / max(1, shares.sum())


def shrunk_slope(inputs: Array, outputs: Array, freedom: int) -> Array:
    """Ridge regression, with the penalty that is best by generalised cross-validation."""
    left, sizes, right = np.linalg.svd(inputs, full_matrices=False)
    along = left.T @ outputs
    kept = sizes**2 / (sizes**2 + len(inputs) * np.geomspace(0.001, 100, 21)[:, None])
    misses = outputs @ outputs - ((2 - kept) * kept) @ along**2
    best = kept[np.argmin(misses / (freedom - kept.sum(axis=1)) ** 2)]
    return np.asarray((best * along / np.maximum(sizes, 1e-300)) @ right)
