"""Design values: catchment rain by hand, the GEV from SciPy, and depths that are known."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import ccl
from benchmarks import climates
from ccl.evaluation.design import refits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MM = climates.record_of(climates.fronts(20, np.random.default_rng(0)))["precip"].iloc[:, :3]
IDS = list(MM)


def design(mm=MM, **options):
    defaults = {"days": [1, 3], "periods": [10], "n_refits": 3, "random_state": 0}
    return ccl.design_values(ccl.Weather({"precip": mm}), **defaults | options)


@pytest.mark.slow
def test_catchment_rain_reweights_the_gauges_that_were_read():
    mm, weights = MM.copy(), pd.Series([3.0, 2, 1], IDS)
    mm.iloc[::3, 2] = np.nan
    rain = (mm * weights).sum(axis=1) / (mm.notna() * weights).sum(axis=1)
    observed = design(mm, weights=weights[::-1], days=[1]).attrs["observed"]
    expected = rain.groupby(rain.index.year).max()
    assert_allclose(np.sort(np.ravel(list(observed.values()))), np.sort(expected), rtol=0.03)


@pytest.mark.slow
def test_a_year_with_too_many_gaps_is_left_out_aloud():
    mm = MM.copy()
    mm.loc["1965-03":"1965-10"] = np.nan
    with pytest.warns(UserWarning, match="1 of 20 years have too many gaps"):
        design(mm)


@pytest.mark.slow
def test_the_gev_has_the_l_moments_of_the_maxima():
    periods = np.array([2, 10, 100.0])
    levels = design(days=[1], periods=periods)["record"]
    maxima = np.sort(MM.mean(axis=1).groupby(MM.index.year).max())
    n, rank = len(maxima), np.arange(len(maxima))
    weighted = [1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2))]

    def misses(parameters):
        gev = stats.genextreme(*parameters)
        moments = [integrate.quad(lambda p, r=r: gev.ppf(p) * p**r, 0, 1)[0] for r in range(3)]
        return np.subtract(moments, [np.mean(maxima * w) for w in weighted])

    fitted = stats.genextreme(
        *optimize.fsolve(misses, [0.01, maxima.mean(), maxima.std()], xtol=1e-6)
    )
    assert_allclose(levels, fitted.ppf(1 - 1 / periods), rtol=3e-3)


@pytest.mark.parametrize(("driest", "days"), [(False, (1, 3)), (True, (90, 365))])
@pytest.mark.slow
def test_estimates_are_near_the_true_depths(driest, days):
    record = climates.record_of(climates.fronts(60, np.random.default_rng(1)))
    table = ccl.design_values(
        record, days=days, periods=[10], driest=driest, n_refits=6, random_state=0
    )
    truth = climates.true_depths(climates.fronts, days, 10, driest, n_years=4000)
    assert_allclose(table["estimate"], truth, rtol=0.15)
    assert ((table["low"] < table["estimate"]) & (table["estimate"] < table["high"])).all()


@pytest.mark.slow
def test_jobs_change_nothing_and_a_stopped_run_resumes(tmp_path, monkeypatch):
    first = design(cache=tmp_path)
    assert design(n_jobs=2).equals(first)
    next(tmp_path.glob("*.json")).unlink()
    seeds, refit = [], refits._refit
    monkeypatch.setattr(refits, "_refit", lambda *job: seeds.append(job[1]) or refit(*job))
    assert design(cache=tmp_path).equals(first)
    assert len(seeds) == 1


@pytest.mark.slow
def test_a_cluster_gives_the_same_table():
    distributed, joblib = pytest.importorskip("distributed"), pytest.importorskip("joblib")
    options = {"processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.Client(n_workers=1, **options), joblib.parallel_config(backend="dask"):
        table = design(n_jobs=2)
    assert table.equals(design())


@pytest.mark.slow
def test_a_scenario_scales_the_estimate_and_leaves_the_record():
    factors = dict.fromkeys(IDS, 1.25)
    scenario = ccl.Scenario(precip_factor=1.25, extreme_factor=factors, tmax_shift=2)
    now, then = (
        design(weights={IDS[0]: 1, IDS[1]: 1}),
        design(weights={IDS[0]: 1, IDS[1]: 1}, scenario=scenario),
    )
    assert_allclose(then["estimate"] / now["estimate"], 1.25, atol=0.02)
    assert then["record"].equals(now["record"])


@pytest.mark.slow
def test_a_period_far_beyond_the_record_is_said():
    with pytest.warns(UserWarning, match="50 times the record's 20 years"):
        design(periods=[1000])


def test_thiessen_weights_are_the_shares_of_points_nearest_to_each(tmp_path):
    pytest.importorskip("shapely")
    stations = pd.DataFrame(
        {"lat": [60.1, 60.4, 60.3, 65], "lon": [10.1, 10.2, 10.9, 10]}, list("abcd")
    )
    ring = [[10, 60], [11, 60], [11, 60.5], [10, 60.5], [10, 60]]
    (path := tmp_path / "outline.json").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    lat, lon = (x.ravel()[:, None] for x in np.mgrid[60.001:60.5:0.002, 10.001:11:0.002])
    east = (lon - stations["lon"].to_numpy()) * np.cos(np.radians(lat))
    nearest = np.hypot(lat - stations["lat"].to_numpy(), east).argmin(axis=1)
    shares = np.bincount(nearest, np.cos(np.radians(lat[:, 0])), 4)
    found = ccl.thiessen_weights(stations, path).reindex(stations.index, fill_value=0)
    assert_allclose(found, shares / shares.sum(), atol=0.004)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"nobody": 1}}, "the record lacks: nobody"),
        ({"weights": {IDS[0]: -1}}, "weight of station"),
        ({"periods": [0.5]}, "periods"),
        ({"mm": MM[:"1965"]}, "for 5 "),
        ({"scenario": 1.1}, "must be a ccl.Scenario"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        design(**options)
