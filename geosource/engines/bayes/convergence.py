"""Bulk effective sample size and R-hat, as Vehtari and others define them. Draws are (chain, draw)."""

import numpy as np
from scipy import special


def effective_draws(draws: np.ndarray) -> float:
    """Of the split chains' normal scores, by Geyer's initial monotone sequence."""
    scores = _normal_scores(_halves(draws))
    length = scores.shape[1]
    centred = scores - scores.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:length] / length
    within = covariance[0] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + scores.mean(axis=1).var(ddof=1))
    correlation[0] = 1
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlation[2 * kept], 0)
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def r_hat(draws: np.ndarray) -> float:
    """The worse of the split chains' R-hats for location and for spread."""
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_scale_reduction(_normal_scores(each)) for each in (halves, folded))


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    _, value, times = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(times) - (times - 1) / 2)[value].reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _scale_reduction(chains: np.ndarray) -> float:
    within = max(chains.var(axis=1, ddof=1).mean(), 1e-300)
    return float(np.sqrt(1 - 1 / chains.shape[1] + chains.mean(axis=1).var(ddof=1) / within))
