"""Ratios of paired costs with their intervals, and summaries of many jobs' times."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

_RESAMPLES = 2000
_UPPER = 0.975
_LOPSIDED = 0.4  # of a cost, in the dearest tenth of the episodes
_QUANTILES = np.concatenate([np.linspace(0, 0.9, 46)[:-1], 1 - np.logspace(-1, -4, 31), [1]])


def ratio(costs: np.ndarray, reference: np.ndarray) -> float:
    """Total cost over the reference's. Both are (training seeds, episodes)."""
    own, other = float(costs.mean()), float(reference.mean())
    if math.isinf(own):
        return math.inf
    if math.isinf(other):
        return math.nan  # an unfinished reference must not make everyone else look perfect
    return own / other if other else 1.0


def interval(costs: np.ndarray, reference: np.ndarray) -> tuple[float, float]:
    """A 95% interval for `ratio`, from a bootstrap that resamples the same episodes for both.

    Spread between training seeds widens it by Student's t, added in quadrature. Resampling the
    seeds instead would cover far less than 95% with the three to five that people train.

    It is NaN if a few episodes make most of either cost, as the bootstrap then covers too little.
    """
    centre = ratio(costs, reference)
    if not math.isfinite(centre) or not reference.any():
        return centre, centre
    own, other = costs.mean(axis=0), reference.mean(axis=0)
    if _is_lopsided(own) or _is_lopsided(other):
        return math.nan, math.nan
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(_RESAMPLES // 100):
        picks = rng.integers(len(own), size=(100, len(own)))
        totals = own[picks].sum(axis=1), other[picks].sum(axis=1)
        ratios.append(np.divide(*totals, out=np.ones(100), where=totals[1] > 0))
    low, high = np.quantile(ratios, [1 - _UPPER, _UPPER]) - centre
    few = _student(len(own)) / ndtri(_UPPER)  # a plain bootstrap is too narrow on few episodes
    same = np.array_equal(costs, reference)
    seeds = 0 if same else centre * math.hypot(_seed_margin(costs), _seed_margin(reference))
    return max(0.0, centre - math.hypot(few * low, seeds)), centre + math.hypot(few * high, seeds)


def _is_lopsided(costs: np.ndarray) -> bool:
    dearest = np.sort(costs)[len(costs) - len(costs) // 10 :]
    return bool(dearest.sum() > _LOPSIDED * costs.sum())


def _seed_margin(costs: np.ndarray) -> float:
    """The relative half-width of the interval for the mean over training seeds."""
    if len(costs) == 1:
        return 0.0
    means = costs.mean(axis=1)
    return _student(len(means)) * float(means.std() / means.mean()) / math.sqrt(len(means))


def _student(count: int) -> float:
    """Standard errors to a 95% bound, for a variance that was divided by `count`."""
    return float(stdtrit(count - 1, _UPPER)) * math.sqrt(count / (count - 1)) if count > 1 else 0.0


def mean_and_tail(name: str, values: np.ndarray) -> dict[str, float]:
    """Return `mean_<name>` and `p99_<name>`, which are infinite without values."""
    mean, tail = (values.mean(), np.quantile(values, 0.99)) if len(values) else (math.inf,) * 2
    return {f"mean_{name}": float(mean), f"p99_{name}": float(tail)}


def distribution(values: np.ndarray) -> list[list[float]]:
    """Return some of the values, and the share of all that are at most each."""
    # NumPy sorts faster than it partitions at this many places.
    return [np.quantile(np.sort(values), _QUANTILES).tolist(), _QUANTILES.tolist()]


def means_by_size(sizes: np.ndarray, values: np.ndarray) -> list[list[float]]:
    """Return the mean size and the mean value between each two powers of two."""
    size_class = np.frexp(sizes)[1]
    size_class -= size_class.min()
    count, *totals = (np.bincount(size_class, each) for each in (None, sizes, values))
    return [(total[count > 0] / count[count > 0]).tolist() for total in totals]


def geometric_mean(pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[float, float, float]:
    """Return the geometric mean of several `(costs, reference)` ratios, and its 95% interval.

    The pairs' episodes must be independent, so that their margins add in quadrature. Training
    seeds are the same in every pair, so their spread is that of each seed's own mean.
    """
    ratios = np.array([ratio(*pair) for pair in pairs])
    centre = float(np.exp(np.log(ratios).mean()))
    if not math.isfinite(centre):
        return centre, centre, centre
    ends = [interval(*(x.mean(axis=0, keepdims=True) for x in pair)) for pair in pairs]
    margins = np.log(np.maximum(ends, 1e-300) / ratios[:, None])
    low, high = np.linalg.norm(margins, axis=0) / len(pairs)
    by_seed = (np.log([x.mean(axis=1) for x in side]) for side in zip(*pairs, strict=True))
    seeds = math.hypot(*(_seed_margin(np.exp(logs.mean(axis=0))[:, None]) for logs in by_seed))
    seeds *= not all(np.array_equal(*pair) for pair in pairs)
    return (
        centre,
        centre * math.exp(-math.hypot(low, seeds)),
        centre * math.exp(math.hypot(high, seeds)),
    )


def interquartile_mean(scores: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of the middle half of (training seeds, tasks) scores, and its 95% interval.

    Both are as in Agarwal et al., "Deep Reinforcement Learning at the Edge of the Statistical
    Precipice": the interval is from a bootstrap that resamples the seeds within each task.
    """
    (seeds, tasks), cut = scores.shape, scores.size // 4
    picks = np.random.default_rng(0).integers(seeds, size=(_RESAMPLES, seeds, tasks))
    samples = np.append(scores[None], scores[picks, np.arange(tasks)], axis=0)
    means = np.sort(samples.reshape(len(samples), -1))[:, cut : scores.size - cut].mean(axis=1)
    if seeds == 1 or not np.isfinite(means).all():
        return float(means[0]), math.nan, math.nan
    low, high = np.quantile(means[1:], [1 - _UPPER, _UPPER]).tolist()
    return float(means[0]), low, high
