import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import genextreme

import ccl
from ccl.data.geography import great_circle_km
from ccl.evaluation.diagnostics import diagnose

pytestmark = pytest.mark.filterwarnings("error")


def amounts(shape, seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    field = rng.normal(size=shape) + rng.normal(size=(*shape[:-1], 1))
    mm = (np.maximum(field + np.roll(field, 1, axis=-2), 0) ** 2).round(1)
    return np.where(rng.random(shape) < missing, np.nan, mm)


def codes(shape, seed=0):
    return (amounts(shape, seed) > 0.3).astype(np.int8)


def column(table, statistic, name="observed"):
    return table[table.statistic == statistic].set_index("item")[name].to_dict()


def naive(seasons):
    """Every statistic of equally long DataFrames of millimetres, by pandas and plain loops."""
    mm = pd.concat(seasons, keys=range(len(seasons)))
    wet = (mm > 0.3).astype(float).where(mm.notna())
    before = wet.groupby(level=0).shift()
    pairs, n_days = list(itertools.combinations(mm, 2)), len(seasons[0])

    def log_odds(u, v):
        (a, b), (c, d) = pd.crosstab(wet[u], wet[v]).to_numpy() + 0.5
        return np.log(a * d / (b * c))

    def totals(values):
        by_season = values.groupby(level=0)
        return (by_season.mean() * n_days).where(by_season.count() >= 0.8 * n_days)

    shares = wet.mean(axis=1).dropna().map(lambda share: round(4 * share) / 4)
    areal = mm.mean(axis=1).quantile([0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995])
    found = {
        "wet_frequency": wet.mean(),
        "persistence": wet.corrwith(before),
        "correlation": {f"{u} ~ {v}": wet[u].corr(wet[v]) for u, v in pairs},
        "log_odds": {f"{u} ~ {v}": log_odds(u, v) for u, v in pairs},
        "lagged_correlation": {
            f"{u} -> {v}": before[u].corr(wet[v]) for u, v in itertools.permutations(mm, 2)
        },
        "wet_share": shares.value_counts(normalize=True),
        "wet_days_sd": totals(wet).std(),
        "amount_mean": mm[mm > 0.3].mean(),
        "amount_correlation": {f"{u} ~ {v}": mm[u].corr(mm[v]) for u, v in pairs},
        "areal_quantile": areal,
        "seasonal_total": totals(mm).mean(),
        "seasonal_total_sd": totals(mm).std(),
    }
    counted = totals(mm).notna()
    found["amount_persistence"] = mm.corrwith(mm.groupby(level=0).shift())
    for n in (1, 3, 5):
        maxima = pd.DataFrame([s.fillna(0).rolling(n).sum().max() for s in seasons])
        found[f"annual_maximum_{n}"] = maxima.where(counted).mean()
    longest = [
        {v: max(len(list(run)) * dry for dry, run in itertools.groupby(s[v] <= 0.3)) for v in s}
        for s in seasons
    ]
    found["longest_dry_spell"] = pd.DataFrame(longest).where(counted).mean()
    for percent in (50, 90, 99):
        found[f"amount_q{percent}"] = {v: np.percentile(mm[v][mm[v] > 0.3], percent) for v in mm}
    for kind, name in enumerate(["dry_spell", "wet_spell"]):
        runs = {v: [] for v in mm}
        for v, season in itertools.product(mm, range(len(seasons))):
            groups = itertools.groupby(wet.loc[season, v])
            runs[v] += [len(list(run)) for value, run in groups if value == kind]
        pooled = np.concatenate(list(runs.values()))
        found[f"mean_{name}"] = {v: np.mean(lengths) for v, lengths in runs.items()}
        found[name] = {k: np.mean(pooled >= k) for k in range(1, n_days + 1)}
    return pd.Series({(s, str(i)): x for s, items in found.items() for i, x in items.items()})


def test_every_column_matches_a_naive_twin():
    def frames(values):
        return [pd.DataFrame(season, columns=list("abcd")) for season in values]

    X, simulated = amounts((6, 50, 4), missing=0.15), amounts((18, 60, 4), seed=1)
    table = diagnose(frames(X), simulated, n_replicates=3).set_index(["statistic", "item"])
    cut = simulated[:, :50].reshape(3, *X.shape)
    replicates = pd.DataFrame([naive(frames(each + 0 * X)) for each in cut])
    expected = pd.DataFrame(
        {
            "observed": naive(frames(X)),
            "simulated": replicates.mean(),
            "low": replicates.min(),
            "high": replicates.max(),
        }
    )
    expected = expected[(expected != 0).any(axis=1)].rename_axis(table.index.names)
    pd.testing.assert_frame_equal(table.sort_index(), expected.sort_index(), rtol=1e-9)
    assert table.attrs == {"n_replicates": 3, "resampled": False, "n_paired": 4}


@pytest.mark.parametrize("n_simulated", [39 * 8, 200])
def test_the_band_holds_a_true_models_record_95_times_in_100(n_simulated):
    rng = np.random.default_rng(0)
    X, simulated = rng.random((8, 30, 2000)) < 0.4, rng.random((n_simulated, 30, 2000)) < 0.4
    table = diagnose(X, simulated, max_paired=2).query("statistic == 'wet_days_sd'")
    assert table.observed.between(table.low, table.high).mean() == pytest.approx(0.95, abs=0.02)


def test_resampling_uses_every_season_equally():
    X = codes((5, 40, 3))
    table = diagnose(X, X)
    rows = table[table.statistic == "wet_frequency"]
    assert table.attrs["resampled"]
    np.testing.assert_allclose(rows.simulated, X.mean(axis=(0, 1)))
    assert (rows.low < rows.high).all()
    with pytest.warns(UserWarning, match="2 simulated seasons .* simulate 195"):
        diagnose(X, X[:2])


def test_spells_stop_at_boundaries_and_undefined_statistics_are_left_out():
    dry = np.zeros((2, 30, 2), dtype=int)
    table = diagnose(dry, dry)
    assert column(table, "mean_dry_spell") == {"0": 30, "1": 30}
    assert column(table, "dry_spell") == {str(k): 1 for k in range(1, 31)}
    assert not {"wet_spell", "persistence", "correlation"} & set(table.statistic)
    assert table.notna().all().all()


def test_an_unread_station_or_season_harms_no_other():
    X, simulated = codes((4, 30, 3)), codes((4, 30, 3), 1)
    holed = X.copy()
    holed[3] = holed[:, :, 2] = -1
    table, plain = diagnose(holed, simulated), diagnose(X[:3, :, :2], simulated[:, :, :2])
    assert table.notna().all().all()
    for statistic in ("wet_frequency", "correlation", "wet_days_sd", "mean_wet_spell"):
        assert column(table, statistic) == column(plain, statistic)


def test_forms_of_input_agree():
    X, simulated = codes((3, 20, 3)), codes((6, 20, 3), 1)
    expected = diagnose(X, simulated)
    dates = pd.date_range("2001-01-01", periods=240)[np.arange(240) % 40 < 20]
    dated = pd.DataFrame(simulated.reshape(-1, 3), dates)
    for table in (
        diagnose(2 * X.reshape(-1, 3), list(simulated), lengths=[20] * 3),
        diagnose(X.astype(float), simulated.tolist()),
        diagnose([pd.DataFrame(season) for season in X], dated[[2, 0, 1]]),
        diagnose(amounts((3, 20, 3)), simulated),
    ):
        pd.testing.assert_frame_equal(table, expected)


def test_wet_is_strictly_above_the_rounded_threshold():
    mm = np.array([3 * 0.1, np.float32(0.3), 0.3001, 1, 0]).reshape(1, 5, 1)
    assert column(diagnose(mm, mm), "wet_frequency") == {"0": 0.4}
    assert column(diagnose(mm, mm, threshold=0), "wet_frequency") == {"0": 0.8}


def test_seasons_may_differ_in_length():
    X = [codes((n, 2), n) for n in (5, 1, 40)]
    assert column(diagnose(X, X), "wet_frequency", "low") == pytest.approx(
        dict(zip("01", np.concatenate(X).mean(axis=0), strict=True))
    )
    simulated = codes((3, 39, 2))
    pd.testing.assert_frame_equal(diagnose(X, simulated), diagnose([*X[:2], X[2][:39]], simulated))
    with pytest.raises(ValueError, match=r"sequence 2 of X has 40 days.*simulate 40"):
        diagnose(X, simulated[:, :38])


def test_pairs_are_the_best_read_stations_and_get_their_distances():
    X = [pd.DataFrame(season, columns=list("abcd")) for season in codes((2, 40, 4))]
    X[0].iloc[0, 1] = -1
    stations = pd.DataFrame({"lat": [90, 0, 5], "lon": [0, 0, 5]}, index=list("cab"))
    table = diagnose(X, codes((2, 40, 4), 1), stations=stations, max_paired=3)
    expected = {"a ~ c": 10_007.56, "a ~ d": np.nan, "c ~ d": np.nan}
    assert column(table, "correlation", "distance_km") == pytest.approx(expected, nan_ok=True)
    assert "distance_km" not in diagnose(X, X, stations=stations[[]])


def test_great_circles_match_the_angles_between_vectors():
    stations = pd.DataFrame({"lat": [48.85, -33.87, 10, -10], "lon": [2.35, 151.2, 179, -1]})
    lat, lon = np.radians(stations.to_numpy().T)
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    expected = 6371.0088 * np.arccos(np.clip(points @ points.T, -1, 1))
    np.testing.assert_allclose(great_circle_km(stations), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": np.full((2, 9, 2), -1)}, "no readings"),
        ({"X": np.full((2, 9, 2), -9.9)}, "-9.9 at sequence 0, day 0, column 0"),
        ({"simulated": np.zeros((2, 9, 3))}, r"simulated\[\d\] has 3 columns where 2"),
        ({"simulated": np.full((2, 9, 2), 0.5)}, r"simulated\[\d\] has the value 0.5"),
        ({"simulated": []}, "simulated has shape"),
        ({"threshold": -1}, "threshold"),
        ({"n_replicates": 1}, "at least 2"),
        ({"stations": "stations.csv"}, "DataFrame"),
        ({"stations": pd.DataFrame({"lat": [0], "lon": [0]})}, "1 rows for 2"),
        ({"stations": pd.DataFrame({"lat": [0, 95], "lon": [0, 0]})}, "station 1 has lat 95"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        diagnose(**{"X": codes((2, 9, 2)), "simulated": codes((2, 9, 2)), **changes})


def test_months_and_years_of_an_unbroken_record():
    dates = pd.date_range("2000-01-01", "2019-12-31")
    mm = pd.DataFrame(amounts((len(dates), 2)), dates, ["a", "b in c"])
    table = diagnose(mm, [mm] * 2, n_replicates=2)
    july = mm[dates.month == 7]["b in c"]
    assert column(table, "monthly_total")["b in c in Jul"] == pytest.approx(july.sum() / 20)
    assert column(table, "monthly_wet_frequency")["b in c in Jul"] == (july > 0.3).mean()
    maxima = mm.groupby(dates.year).max()
    assert column(table, "annual_maximum_1") == pytest.approx(maxima.mean().to_dict())
    levels = {
        str(n): np.quantile(maxima, 1 - 1 / n, 0, method="weibull").mean()
        for n in (2, 3, 5, 10, 20)
    }
    assert column(table, "return_level") == pytest.approx(levels)


@pytest.mark.parametrize("shape", [-0.2, 0.1])
def test_the_fifty_year_level_of_a_known_distribution(shape):
    maxima = genextreme(shape, 40, 10)
    mm = maxima.ppf((np.arange(4000) + 0.5) / 4000).reshape(-1, 1, 1)
    level = column(diagnose(mm, mm, n_replicates=2), "level_50")["0"]
    assert level == pytest.approx(maxima.ppf(0.98), rel=0.005)


def test_the_verdict_names_the_worst_first():
    columns = ["statistic", "item", "observed", "simulated", "low", "high"]
    rows = [("s", "a", 10, 11, 9, 13), ("s", "b", 10, 20, 15, 25), ("s", "c", 10, 5, 4, 6)]
    summary = ccl.verdict(pd.DataFrame([*rows, ("t", "a", 1, 1, 0, 2)], columns=columns))
    assert summary.loc["s"].tolist() == [10, 12, 16 / 3, 1 / 3, ["c", "b"]]
    assert summary.loc["t"].tolist() == [1, 1, 0, 1, []]
