"""Fit the weights of `robust`'s three logistic models, and cross-validate them by source clip.

It runs today's `robust`, samples its cues where the truth is known, and prints what to put in `Fuse` and
`Verify`. New weights change what is sampled, so run it again after a large change.
"""

import zlib
from collections import defaultdict
from functools import partial
from itertools import combinations

import numpy as np
from accuracy import chosen, parser_for
from cases import Case
from common import in_parallel
from scipy.optimize import minimize
from scipy.special import expit

from tsemd import Pipeline
from tsemd.core.metrics import jaccard
from tsemd.stages import Cues, Fuse, Verify

CUES, TRACK = "observe.vote.cues", "decide.verify.track"
_NETWORK = "network", "held", "own_network"  # Only `sam2` has these cues.
WEIGHTS = {
    "figure": [name for name in Fuse.model_fields if not name.startswith("own_") and name not in _NETWORK],
    "identity": [name for name in Fuse.model_fields if name.startswith("own_") and name not in _NETWORK],
    "confidence": list(Verify.model_fields)[list(Verify.model_fields).index("calm") :],
}
# A missed pixel costs more than a false one, since the outline's length then counts against it too.
_MISSED = 2
_SAMPLES, _NEAR, _FOLDS, _RIDGE = 150, 8, 5, 2e-3


def figure_rows(cues: Cues, truth: np.ndarray, others: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Rows of label, weight and cues. Pixels count by their share of the object, as in J."""
    is_hard = (np.abs(cues.carried) < _NEAR) | (truth != (cues.looks > 0)) | (truth != (cues.carried < 0))
    chance = (np.where(is_hard, 1, 0.1) * ~others).ravel()
    pixels = random.choice(chance.size, _SAMPLES, p=chance / chance.sum())
    labels = truth.ravel()[pixels]
    weights = np.where(labels, _MISSED, 1) * chance.sum() / chance[pixels] / _SAMPLES / truth.sum()
    maps = {"bias": np.ones(truth.shape)} | cues.figure
    return np.column_stack([labels, weights, *(maps[name].ravel()[pixels] for name in WEIGHTS["figure"])])


def identity_rows(
    own: Cues, other: Cues, truths: list[np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """The same for the pixels of two objects that are near both, with the differences of their cues."""
    here = partial(own.window.sample, to_array=other.window.inverse)
    near = np.maximum(own.carried, here(other.carried, outside=np.inf)) < 2 * _NEAR
    if not len(contested := np.flatnonzero(near & (truths[0] | truths[1]))):
        return np.empty((0, 2 + len(WEIGHTS["identity"])))
    pixels, weight = random.choice(contested, _SAMPLES), len(contested) / _SAMPLES / sum(map(np.sum, truths))
    gaps = ((own.identity[name] - here(other.identity[name])).ravel()[pixels] for name in WEIGHTS["identity"])
    return np.column_stack([truths[0].ravel()[pixels], np.full(_SAMPLES, weight), *gaps])


def sample(case: Case, stop: int | None) -> dict[str, np.ndarray]:
    truths, rows, random = case.truths(), defaultdict(list), np.random.default_rng(0)
    for result in case.results(Pipeline("robust"), stop, (CUES, TRACK)):
        truth, followed = truths[result.index], {}
        for id, item in result.objects.items():
            if (cues := item.taps.get(CUES)) is None or item.status != "tracked":
                continue
            trouble = item.taps[TRACK].trouble
            signs = [-trouble[name] for name in WEIGHTS["confidence"][1:]]
            rows["confidence"].append([[jaccard(item.mask, truth == id) >= 0.5, 1, 1, *signs]])
            inside, anyone = (
                cues.window.sample(np.float32(one), np.eye(3), 0) > 0.5 for one in (truth == id, truth > 0)
            )
            if inside.any() and jaccard(inside, cues.carried < 0) > 0.25:  # A lost track teaches nothing.
                followed[id] = cues
                # Beside a neighbour, the cues are for the second model to weigh.
                rows["figure"] += (
                    [] if cues.identity else [figure_rows(cues, inside, anyone & ~inside, random)]
                )
        for (id, own), (rival, other) in combinations(followed.items(), 2):
            if own.identity and other.identity:
                sides = [
                    own.window.sample(np.float32(truth == one), np.eye(3), 0) > 0.5 for one in (id, rival)
                ]
                rows["identity"].append(identity_rows(own, other, sides, random))
    tables = {model: np.concatenate(parts) for model, parts in rows.items() if parts}
    for table in tables.values():
        table[:, 1] /= max(len(table), 1)  # Each clip counts the same.
    return tables


def loss(weights: np.ndarray, rows: np.ndarray) -> tuple[float, np.ndarray]:
    labels, shares, logits = rows[:, 0], rows[:, 1] / rows[:, 1].sum(), rows[:, 2:] @ weights
    return shares @ (np.logaddexp(0, logits) - labels * logits), (shares * (expit(logits) - labels)) @ rows[
        :, 2:
    ]


def fitted(rows: np.ndarray, today: np.ndarray) -> np.ndarray:
    """The ridge draws each weight toward today's, so a cue that the clips seldom call on keeps its own.

    Every cue is signed so that more of it is better, so no weight but a bias may be negative.
    """

    def penalised(weights: np.ndarray) -> tuple[float, np.ndarray]:
        (value, slope), change = loss(weights, rows), weights - today
        return value + _RIDGE * change @ change, slope + 2 * _RIDGE * change

    bounds = [(None if (column == 1).all() else 0, None) for column in rows[:, 2:].T]
    return minimize(penalised, today, jac=True, bounds=bounds).x


def report(model: str, clips: list[tuple[str, np.ndarray]]) -> None:
    stage = Verify() if model == "confidence" else Fuse()
    today = np.array([getattr(stage, name) for name in WEIGHTS[model]])
    rows = np.concatenate([table for _, table in clips])
    folds = np.concatenate([np.full(len(table), zlib.crc32(name.encode()) % _FOLDS) for name, table in clips])
    apart = sum(
        loss(fitted(rows[folds != fold], today), rows[folds == fold])[0] * rows[folds == fold, 1].sum()
        for fold in np.unique(folds)
    )
    weights = fitted(rows, today)
    print(
        f"{model}: loss {loss(weights, rows)[0]:.4f} as fitted, {apart / rows[:, 1].sum():.4f} on clips "
        f"left out of the fit, and {loss(today, rows)[0]:.4f} with today's weights"
    )
    print(", ".join(f"{name}={weight:.2f}" for name, weight in zip(WEIGHTS[model], weights, strict=True)))


if __name__ == "__main__":
    options = parser_for(__doc__).parse_args()
    cases = [case for case in chosen(options) if case.table is None and case.video.is_dir()]
    samples = in_parallel([partial(sample, case, options.frames) for case in cases])
    for model in WEIGHTS:
        if clips := [
            (case.name, one[model]) for case, one in zip(cases, samples, strict=True) if model in one
        ]:
            report(model, clips)
