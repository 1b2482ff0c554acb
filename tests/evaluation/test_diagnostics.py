import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import genextreme

import ccl
from ccl.data.geography import great_circle_km
from ccl.evaluation.diagnostics import diagnose
from ccl.evaluation.verdicts import grades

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


def naive_region(totals, name):
    index = (totals / totals.mean()).mean(axis=1).dropna()
    ranked = {round(n / (len(index) + 1), 6): x for n, x in enumerate(sorted(index), 1)}
    return {f"{name}_cv": {"region": index.std()}, f"{name}_ranked": ranked}


def naive_runs(index):
    return {
        "areal_total_persistence": {"region": index.autocorr()},
        "areal_driest_1": {"region": index.min()},
        "areal_driest_3": {"region": index.rolling(3).mean().min()},
    }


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
    found |= naive_region(totals(mm), "areal_total") | naive_region(totals(wet), "areal_wet_days")
    found |= naive_runs((totals(mm) / totals(mm).mean()).mean(axis=1))
    found["areal_total"] = {"region": totals(mm).mean().mean()}
    for n in (1, 3):
        wettest = [s.mean(axis=1).fillna(0).rolling(n).sum().max() for s in seasons]
        found[f"areal_maximum_{n}"] = {"region": np.round(wettest, 4).mean()}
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
    assert table.attrs == {
        "n_replicates": 3,
        "resampled": False,
        "n_copies": 3,
        "n_paired": 4,
        "period": "season",
    }


def test_any_number_of_threads_gives_the_same_table():
    X, simulated = amounts((8, 40, 5), missing=0.1), amounts((30, 40, 5), 1)
    pd.testing.assert_frame_equal(
        diagnose(X, simulated), diagnose(X, simulated, n_jobs=3), check_exact=True
    )


def test_gaps_in_simulations_are_gaps():
    X, simulated = amounts((6, 50, 4)), amounts((6, 50, 4), 1, missing=0.1)
    table, own = diagnose(X, [*simulated] * 2, n_replicates=2), diagnose(simulated, simulated)
    for statistic in ("wet_frequency", "mean_dry_spell", "amount_correlation"):
        assert column(table, statistic, "low") == pytest.approx(column(own, statistic))


def test_quarters_and_months_of_the_region_match_pandas():
    dates = pd.date_range("2000-01-01", "2003-12-31")
    mm = pd.DataFrame(amounts((len(dates), 3), missing=0.1), dates)
    table = diagnose(mm, [mm] * 2, n_replicates=2)
    wet = (mm > 0.3).astype(float).where(mm.notna())
    for name, values in (("quarterly_amount_correlation", mm), ("quarterly_correlation", wet)):
        for quarter, months in (("Dec-Feb", [12, 1, 2]), ("Sep-Nov", [9, 10, 11])):
            pairs = values[dates.month.isin(months)].corr().to_numpy()[np.triu_indices(3, 1)]
            assert column(table, name)[quarter] == pytest.approx(pairs.mean())
    july = dates.month == 7
    assert column(table, "areal_monthly_total")["Jul"] == pytest.approx(31 * mm[july].mean().mean())
    assert column(table, "areal_monthly_wet_frequency")["Jul"] == pytest.approx(
        wet[july].mean().mean()
    )
    assert table.attrs["period"] == "year"


def test_runs_of_years_stop_at_a_year_that_is_absent():
    totals = pd.Series([9, 8, 7, 1, 2, 3, 9, 8.0], [1990, 1991, 1992, 1993, 1995, 1996, 1997, 1998])
    X = [
        pd.DataFrame(mm, pd.date_range(f"{y}-05-01", periods=5), ["a"]) for y, mm in totals.items()
    ]
    table = diagnose(X, X * 2, threshold=0.3, n_replicates=2)
    for name, expected in naive_runs(totals.reindex(range(1990, 1999)) / totals.mean()).items():
        assert column(table, name) == pytest.approx(expected)


def test_runs_of_years_come_from_whole_copies_when_there_are_few():
    rng = np.random.default_rng(0)
    slow = np.exp(lfilter([0.1], [1, -0.9], rng.normal(size=(5, 60))))
    X, *copies = slow[:, :, None, None] * rng.gamma(9, size=(5, 60, 20, 2))
    table = diagnose(X, np.concatenate(copies))
    assert (table.attrs["resampled"], table.attrs["n_copies"]) == (True, 4)
    totals = [pd.DataFrame(copy.round(4).sum(axis=1)) for copy in copies]
    runs = [naive_runs((each / each.mean()).mean(axis=1)) for each in totals]
    for name in runs[0]:
        values = np.array([run[name]["region"] for run in runs])
        low = values.mean() - 3.182446 * values.std(ddof=1) * np.sqrt(1 + 1 / 4)
        assert column(table, name, "simulated")["region"] == pytest.approx(values.mean())
        assert column(table, name, "low")["region"] == pytest.approx(low, abs=1e-6)
    assert column(table, "areal_total_persistence", "simulated")["region"] > 0.5
    assert not set(runs[0]) & set(diagnose(X, np.concatenate(copies[:2])).statistic)


def test_a_true_model_is_seldom_poor_and_a_region_that_varies_too_little_is():
    rng = np.random.default_rng(0)

    def seasons(count, shared):
        """Every station varies as much, whatever share of that is the region's."""
        noise = shared**0.5 * rng.normal(size=(count, 1, 1))
        noise = noise + (1 - shared) ** 0.5 * rng.normal(size=(count, 1, 8))
        return amounts((count, 30, 8), rng) * np.exp(0.6 * noise)

    simulated = seasons(39 * 20, 0.8)
    true = pd.concat(grades(diagnose(seasons(20, 0.8), simulated)) for _ in range(10))
    assert (true.grade == "poor").mean() < 0.03
    wrong = grades(diagnose(seasons(60, 1), seasons(39 * 60, 0))).grade
    assert wrong["areal_total_cv"] == "poor"


def test_one_item_is_poor_only_well_outside_its_band():
    rows = [(name, "region", x, 0, -1, 1) for name, x in (("a", 1), ("b", 1.4), ("c", -1.6))]
    columns = ["statistic", "item", "observed", "simulated", "low", "high"]
    assert grades(pd.DataFrame(rows, columns=columns)).grade.tolist() == ["good", "fair", "poor"]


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


def test_two_hot_days_at_the_end_of_a_record_are_no_trend():
    simulated = ccl.synthetic_weather(2, 13)
    dates = slice("2003-01-02")
    tmax = pd.DataFrame(20.0, simulated["tmax"][dates].index, simulated["tmax"].columns)
    tmax.iloc[-2:] = 26.0
    record = ccl.Weather({"precip": simulated["precip"][dates], "tmax": tmax}, simulated.stations)
    table = diagnose(record, simulated, n_replicates=2)
    july = table[(table["statistic"] == "tmax_cycle") & (table["item"] == "Jul")]
    # With equal weights for the years, the line would raise it by over 1 degree.
    assert july["observed"].item() == pytest.approx(20, abs=0.05)
