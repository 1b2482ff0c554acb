"""How long fits take: against an earlier commit, the yardstick and other libraries."""

import os
from functools import cache, partial

import numpy as np

import ccl
from benchmarks import peers, yardstick
from benchmarks.earlier import AGAINST, Version
from benchmarks.timing import one_core, race
from benchmarks.workloads import DATA, SYNTHETIC, fit, markdown, workload

CI = ccl.IndependentHMM
KINDS = {"cl": ccl.ChowLiuHMM, "ccl": ccl.ConditionalChowLiuHMM}


@cache
def versions():
    return Version(), Version(AGAINST)


def networks(*real):
    return os.environ.get("CCL_WORKLOADS", "").split() or [*SYNTHETIC, *real * DATA.is_dir()]


def default_fits():
    """Means over three seeds; a short fit keeps its best time. The race is only printed."""
    (now, then), rows = versions(), []
    for name in networks("france", "trentino", "ceara_all"):
        X, n_states = workload(name)
        kinds = "IndependentHMM", "ConditionalChowLiuHMM", "LogisticHMM"
        contenders = [*((now, kind) for kind in kinds), (then, kinds[2])]
        found = np.empty((3, 3 if X.size < 1e6 and X.min() >= 0 else 1, len(contenders), 2))
        for seed, repeat, number in np.ndindex(found.shape[:3]):
            version, kind = contenders[number]
            states = 8 if kind == "LogisticHMM" else n_states
            code = f"ccl.{kind}({states}, random_state={seed}).fit(X).history_[-1]"
            found[seed, repeat, number] = version(code, X=X)
        objectives, seconds = found.min(axis=1).mean(axis=0).T
        gain = (objectives[2] - objectives[3]) / np.count_nonzero(X >= 0)
        print(f"{name}: logistic, {seconds[3] / seconds[2]:.2f}x {AGAINST}, {gain:+.5f} nats")
        rows.append((name, *(f"{time:.2f}" for time in seconds[:3])))
    return markdown(["seconds", "HMM-CI", "HMM-CCL", "logistic HMM"], rows)


def against_yardstick(label, X, n_states, kind):
    fits = {}
    ours, theirs = race(
        lambda: fits.update(ours=fit(KINDS[kind], X, n_states)),
        lambda: fits.update(theirs=yardstick.fit(kind, X, n_states, 20)),
        rounds=1,
    )
    if theirs > 10_000:  # One round is little against noise, and ours is cheap to repeat.
        ours = min(ours, *race(partial(fit, KINDS[kind], X, n_states), seconds=0, rounds=2))
    scores = np.array([fits["ours"].score(X), fits["theirs"].history[-1]]) / X.size
    figures = f"{ours:,.0f}", f"{theirs:,.0f}", f"{theirs / ours:.1f}"
    return label, f"HMM-{kind.upper()}", *figures, "{:.4f} against {:.4f}".format(*scores)


def yardstick_table(cases):
    with one_core():
        rows = [against_yardstick(label, *case, kind) for label, case in cases for kind in KINDS]
    return markdown(["data", "model", "ccl, ms", "NumPy, ms", "ratio", "nats per reading"], rows)


def numpy_workloads():
    return yardstick_table((name, workload(name)) for name in networks("france"))


def against_peer(name, peer):
    X, n_states = workload(name)
    model = fit(CI, X, n_states)
    score, step = peer(model, X)
    np.testing.assert_allclose(score, model.score(X), rtol=1e-4)
    n_steps = 20 if peer is peers.hmmlearn else 1
    ours, theirs = race(
        partial(fit, CI, X, n_states), lambda: [step() for _ in range(n_steps)], seconds=2, rounds=2
    )
    return ours / 20, theirs / n_steps


def against_deeprob(name):
    rows = np.concatenate(workload(name)[0])
    score, their_fit = peers.deeprob(rows)
    np.testing.assert_allclose(score, ccl.ChowLiuTree().fit(rows).score(rows), rtol=1e-4)
    return race(lambda: ccl.ChowLiuTree().fit(rows), their_fit, seconds=2)


def libraries():
    rows, others = [], (peers.hmmlearn, peers.dynamax, peers.pomegranate)
    with one_core():
        for name in networks("france"):
            times = [*(against_peer(name, peer) for peer in others), against_deeprob(name)]
            rows.append((name, *(f"{theirs / ours:.1f}" for ours, theirs in times)))
    return markdown(["data", *(peer.__name__ for peer in others), "deeprob-kit"], rows)
