"""Several runs scored on the same samples, and the paired test of whether one beats the others.

Runs share their weather and their reference, so most of a score's sampling error is common to them, and
overlapping intervals prove nothing. The test takes the error of the difference itself:

    Δ = score(run) − score(baseline),   t = Δ / se(influence of the run − influence of the baseline)

with Student's t and the standard error of `sampling_error`, which allows for autocorrelation.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..grid.threads import Mapper
from .metrics import ROUNDING, Array, Linearized, Score, blocks, caution, explained, joined, linearize
from .sampling_error import COSINES, STUDENT_T, Pairs

TESTED = {"ubrmse": -1, "r": 1, "anomaly_r": 1}  # the sign of an improvement
IDENTICAL = "no interval: the two score alike at all times"

Key = tuple[str, str]  # a run, and a metric


@dataclass
class Comparison:
    """Scores and differences of any number of series, gathered a part at a time."""

    min_samples: int
    tested_run: str | None = None  # the run that is tested against each of the others
    _scores: dict[Key, list[Score]] = field(default_factory=lambda: defaultdict(list))
    _differences: dict[Key, list[Score]] = field(default_factory=lambda: defaultdict(list))
    _errors: dict[Key, pd.Series] = field(default_factory=dict)  # each time's part, summed over series

    def add(
        self, estimates: Mapping[str, Array], reference: Array, times: Array, mapper: Mapper = map
    ) -> None:
        """Score more series (time, series), at the times when the reference and every run have a value."""
        for part in mapper(partial(self._of_block, estimates, reference, times), blocks(*reference.shape)):
            for key, scores in part._scores.items():
                self._scores[key] += scores
            for key, errors in part._errors.items():
                self._differences[key] += part._differences[key]
                self._errors[key] = errors.add(self._errors.get(key, errors[:0]), fill_value=0)

    def _of_block(
        self, estimates: Mapping[str, Array], reference: Array, times: Array, block: slice
    ) -> "Comparison":
        part = Comparison(self.min_samples, self.tested_run)
        runs = {run: values[:, block].astype(float) for run, values in estimates.items()}
        present = np.isfinite(sum(runs.values(), reference[:, block]))
        common = np.where(present, reference[:, block].astype(float), np.nan)
        results = {run: linearize(runs[run], common, times, self.min_samples) for run in runs}
        for run, metrics in results.items():
            if self.tested_run in results and run != self.tested_run:
                for metric in TESTED:
                    part._test((run, metric), results[self.tested_run][metric], metrics[metric], times)
        for run, metrics in results.items():
            for metric, result in metrics.items():
                caution(result.score, present, times)
                part._scores[run, metric].append(result.score)
        return part

    @np.errstate(invalid="ignore", divide="ignore")
    def _test(self, key: Key, ours: Linearized, theirs: Linearized, times: Array) -> None:
        pairs = ours.pairs
        change = ours.score.value - theirs.score.value
        influence = pairs.centred(ours.influence - theirs.influence)
        result = _interval(change, pairs.standard_error(influence), pairs.n)
        for side in (theirs.score, ours.score):
            result.note[np.isnan(side.value)] = side.note[np.isnan(side.value)]
        caution(result, pairs.present, times)
        self._differences[key].append(result)

        valid = ~np.isnan(change)
        errors = pd.Series((influence / pairs.n)[:, valid].sum(axis=1), times)
        self._errors[key] = errors[pairs.present[:, valid].any(axis=1)]

    def scores(self) -> dict[Key, Score]:
        return {key: joined(parts) for key, parts in self._scores.items()}

    def differences(self) -> dict[Key, Score]:
        """The tested run's score minus each other run's, by series."""
        return {key: joined(parts) for key, parts in self._differences.items()}


def mean_difference(comparisons: list[Comparison], key: Key) -> Score:
    """The mean of a difference over all series. Their errors are summed at each time before the standard
    error is taken, so neighbours that share their weather do not count as independent evidence."""
    having = [comparison for comparison in comparisons if key in comparison._errors]
    each = joined(comparison.differences()[key] for comparison in having)
    valid = ~np.isnan(each.value)
    if not valid.any():
        return Score._make(column[:1] for column in each)
    errors = pd.concat([comparison._errors[key] for comparison in having]).groupby(level=0).sum()
    influence = errors.to_numpy()[:, None] * len(errors) / valid.sum()
    pairs = Pairs(influence, influence)
    change = each.value[valid].mean(keepdims=True)
    n = each.n[valid].sum(keepdims=True)
    result = _interval(change, pairs.standard_error(influence), n)
    caution(result, pairs.present, errors.index.to_numpy())
    return result


def _interval(change: Array, error: Array, n: Array) -> Score:
    bounds = change - STUDENT_T * error, change + STUDENT_T * error
    return explained((change, *bounds), n, {"no score": np.isnan(change)}, {IDENTICAL: error < ROUNDING})


def judged(difference: Score, metric: str) -> dict[str, Array]:
    """The fields of a difference, with its two-sided p-value and the verdict at the 5 % level."""
    t = TESTED[metric] * difference.value * STUDENT_T / (difference.upper - difference.value)
    verdict = np.select(
        [np.isnan(difference.value), t > STUDENT_T, t < -STUDENT_T],
        ["not tested", "better", "worse"],
        "no clear difference",
    )
    value, lower, upper, n, note = difference
    test = {"p_value": 2 * stdtr(COSINES, -np.abs(t)), "verdict": verdict.astype(object)}
    return {"difference": value, "lower": lower, "upper": upper, **test, "n": n, "note": note}
