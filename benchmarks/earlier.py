"""Runs code under an earlier commit of ccl and under this checkout, side by side.

`python -m benchmarks.earlier COMMIT` says which seeded results differ between the two.
"""

import os
import pickle
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
AGAINST = os.environ.get("AGAINST") or "352038f"  # the commit that benchmarks race

_SERVER = """
import pickle, sys, time, warnings
sys.path[:0] = sys.argv[1:]
import numpy as np, ccl
assert ccl.__file__.startswith(sys.argv[1])
warnings.simplefilter("ignore")
names = {"np": np, "ccl": ccl}
while sys.stdin.buffer.peek(1):
    expression, values = pickle.load(sys.stdin.buffer)
    names.update(values)
    began = time.perf_counter()
    result = eval(expression, names)
    pickle.dump((result, time.perf_counter() - began), sys.stdout.buffer)
    sys.stdout.flush()
"""


def build(commit):
    """Return a folder that holds this commit, compiled."""
    folder = ROOT / "build" / "commits" / commit
    if not (folder / "built").exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder / "source", filter="data")
        install = ["pip", "install", "--quiet", "--no-deps", "--upgrade", "--target", folder]
        subprocess.run([sys.executable, "-m", *install, folder / "source"], check=True)
        (folder / "built").touch()
    return folder


class Version:
    """A process that has imported one version of ccl; None is this checkout."""

    def __init__(self, commit=None):
        command = [sys.executable, "-c", _SERVER, build(commit) if commit else ROOT]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __call__(self, expression, **values):
        """Return an expression's value and its time in seconds. `values` stay defined."""
        pickle.dump((expression, values), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def seeded_results():
    """Expressions over X (complete or gappy), Z and mm, which touch every algorithm."""
    hmms = ["IndependentHMM", "ChowLiuHMM", "ConditionalChowLiuHMM", "PersistentChowLiuHMM"]
    brief = "3, n_init=2, max_iter=8"
    models = [(f"ccl.{name}({brief})", z) for name in hmms for z in (False, True)]
    models += [("ccl.IndependentChains()", False), ("ccl.ChainChowLiuForest()", False)]
    models += [(f"ccl.Ensemble([ccl.{hmms[2]}({brief}), ccl.{hmms[3]}({brief})], 3, 0)", True)]
    models += [(f"ccl.ChowLiuHMM(3, init=ccl.ChowLiuHMM({brief}).fit(X, covariates=Z))", True)]
    for model, driven in models:
        z, ahead = ("covariates=Z", "covariates=Z[0, :30]") if driven else ("", "")
        calls = [f"m.{method}(X, {z})" for method in ("score_samples", "impute_proba", "loo_proba")]
        calls += [
            f"m.sample(10, 4, history=X[0, :20], random_state=1, {ahead})",
            f"m.sample(30, 4, random_state=1, {ahead})",
            f"m.forecast_proba(X[0, :20], 10, {ahead})",
            f"m.sample_missing(X, 2, random_state=1, {z})",
        ]
        yield f"[[{', '.join(calls)}] for m in [{model}.fit(X, {z})]]"
    for model in ("ChowLiuTree()", f"TreeMixture({brief})"):
        yield f"[[m.history_, m.sample(9, random_state=1)] for m in [ccl.{model}.fit(X[0])]]"
    for model in ("WilksGenerator", "LogisticNetwork"):
        yield f"ccl.{model}().fit(X).sample(9, 3, random_state=1)"
    yield "ccl.cross_validate({'': ccl.ChowLiuHMM(2)}, X, 2).to_numpy()[:, 2:].astype(float)"
    generator = f"ccl.RainfallGenerator(ccl.ChowLiuHMM({brief})).fit(mm)"
    calls = "m.sample(9, 3, random_state=1), m.impute(mm), m.sample_missing(mm, 2, random_state=1)"
    yield f"[[{calls}] for m in [{generator}]]"


def _bits(result):
    if isinstance(result, list):
        return b"".join(map(_bits, result))
    return result.tobytes()


if __name__ == "__main__":
    import numpy as np

    from benchmarks.workloads import with_gaps
    from benchmarks.yardstick import rain_field

    versions, rng, n_same = (Version(sys.argv[1]), Version()), np.random.default_rng(0), 0
    for share in (0, 0.1):
        X = with_gaps(rain_field(4, 90, 12), share)
        mm = np.where(X < 0, np.nan, X * (0.4 + rng.gamma(0.7, 8, X.shape)))
        data = {"X": X, "Z": 5 + rng.normal(size=(4, 90, 2)), "mm": mm}
        for expression in seeded_results():
            then, now = (_bits(version(expression, **data)[0]) for version in versions)
            n_same += then == now
            if then != now:
                print(f"differs, with {share:.0%} missing: {expression[-120:]}")
    print(f"{n_same} results have the same bits as in {sys.argv[1]}")
