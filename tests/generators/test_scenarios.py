"""Scenarios deliver what they ask for, measured with plain pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from benchmarks.catchments import climate_of, scenario_misses
from ccl.generators.scenarios.calibration import Calibration
from tests.generators.weathers import altered, known_generator, known_weather

RECORD = known_weather()
IDS = list(RECORD["precip"])
WAVE = np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)


def run(n_years=300, **changes):
    return known_generator().simulate(n_years, scenario=ccl.Scenario(**changes), random_state=5)


def by_month(table):
    return table.groupby(table.index.month).mean()


@pytest.fixture(scope="module")
def base():
    return known_generator().simulate(300, random_state=5)


def test_no_change_changes_no_bit(base):
    for same in (run(), run(precip_factor=[1] * 12)):
        assert all(same[name].equals(base[name]) for name in base)


@pytest.mark.parametrize("mix", [(0.7, 1.3, 1.0), (1.3, 0.7, 1.3), (1, 1, 1.3), (0.7, 0.7, 0.7)])
@pytest.mark.slow
def test_a_mix_is_met_and_the_weather_keeps_its_course(base, mix):
    asked = dict(zip(("precip_factor", "wet_days_factor", "extreme_factor"), mix, strict=True))
    made = run(**asked, tmax_shift=3, srad_factor=0.9)
    after, before = climate_of(made), climate_of(base)
    got = (after / before).median()
    assert_allclose(got[:2], mix[:2], atol=0.02)
    assert got["extreme_factor"] == pytest.approx(mix[2], abs=0.04)
    assert_allclose((after - before)[["tmax_shift", "tmin_shift"]], [[3, 0]] * 5, atol=0.1)
    assert_allclose(made["srad"].mean() / base["srad"].mean(), 0.9, atol=0.02)
    assert made["precip"].corrwith(base["precip"]).min() > 0.7
    assert made["tmin"].corrwith(base["tmin"]).min() > 0.99


@pytest.mark.slow
def test_temperature_is_held_against_the_cooling_of_more_wet_days(base, monkeypatch):
    assert abs((run(wet_days_factor=1.3)["tmax"] - base["tmax"]).mean(axis=None)) < 0.03
    monkeypatch.setattr(Calibration, "_levels", lambda *_: None)
    assert (run(wet_days_factor=1.3)["tmax"] - base["tmax"]).mean(axis=None) < -0.08


def test_more_wet_days_come_in_spells_and_at_neighbours_together(base):
    def links(weather):
        wet = weather["precip"] > 0.3
        return wet["s0"].corr(wet["s1"]), wet["s0"].astype(float).autocorr()

    # Days made wet at random would lose a third of both.
    assert_allclose(links(run(wet_days_factor=1.3)), links(base), rtol=0.1)


def test_changes_by_month_and_station(base):
    factors = pd.DataFrame(1 + np.outer(WAVE, np.linspace(0, 0.2, 5)), range(1, 13), IDS)
    shuffled = factors.iloc[::-1, ::-1]
    made = run(precip_factor=shuffled, wet_days_factor=1 - 0.2 * WAVE, tmin_shift=2 * WAVE)
    totals = by_month(made["precip"]) / by_month(base["precip"])
    assert (totals - factors).abs().mean(axis=None) < 0.025
    wet = by_month(made["precip"] > 0.3) / by_month(base["precip"] > 0.3)
    assert_allclose(wet.mean(axis=1), 1 - 0.2 * WAVE, atol=0.03)
    assert_allclose(by_month(made["tmin"] - base["tmin"]).mean(axis=1), 2 * WAVE, atol=0.1)


@pytest.mark.parametrize(
    ("name", "value", "others"),
    [
        ("extreme_factor", 0.2, {"precip_factor": 1.3}),
        ("precip_factor", 0.02, {}),
        ("wet_days_factor", 4, {}),
        ("srad_factor", 2, {}),
        ("tmin_shift", 15, {}),
    ],
)
@pytest.mark.slow
def test_the_impossible_is_refused_with_the_nearest_that_is_not(name, value, others):
    with pytest.raises(ValueError, match=r"cannot be .* at s\d.*nearest that can be met") as error:
        run(1, **{name: value}, **others)
    if name in ("extreme_factor", "precip_factor"):
        nearest = float(str(error.value).split()[-1])
        assert nearest > value
        assert len(run(1, **{name: nearest}, **others)["precip"]) == 365


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"precip_factor": -10}, "has -10, and must be above 0"),
        ({"precip_factor": {f"s{v}": 1 for v in range(12)}}, "number them as the months"),
        ({"tmax_shift": dict.fromkeys(sorted(map(str, range(1, 13))), 1)}, "the rows 1, 10, 11"),
        ({"tmax_shift": np.nan}, "has nan"),
        ({"precip_factor": [1, 2]}, "a number, twelve"),
        ({"extreme_factor": [1.1] * 12}, "Series by station"),
        ({"extreme_factor": {"s0": 1.1}}, "no value for s1, s2"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(ValueError, match=message):
        run(1, **changes)


def test_other_models_change_their_amounts_and_not_their_wet_days():
    generator = ccl.WeatherGenerator(ccl.ChowLiuHMM(2, n_init=1)).fit(RECORD.rainfall)
    with pytest.raises(ValueError, match="fit the default LogisticHMM"):
        generator.simulate(1, scenario=ccl.Scenario(wet_days_factor=0.9))
    with pytest.warns(UserWarning, match="tmax_shift has no effect"):
        made = generator.simulate(
            100, scenario=ccl.Scenario(precip_factor=0.8, tmax_shift=1), random_state=0
        )
    before = generator.simulate(100, random_state=0)["precip"]
    assert_allclose(made["precip"].sum() / before.sum(), 0.8, atol=0.01)
    assert (made["precip"] > 0.3).equals(before > 0.3)


def test_a_table_has_general_rows_and_particular_ones():
    rows = [(None, None, 0.9), (7, None, 0.5), (None, "s1", 1.2), (1, "s1", 1.4)]
    table = pd.DataFrame(rows[::-1], columns=["month", "station", "precip_factor"])
    scenario, expected = ccl.Scenario.from_frame(table), np.full((12, 5), 0.9)
    expected[6], expected[:, 1], expected[0, 1] = 0.5, 1.2, 1.4
    for own in (scenario, ccl.Scenario.from_frame(scenario.to_frame())):
        assert_allclose(own.at(RECORD.stations)["precip_factor"], expected)
    with pytest.raises(ValueError, match="names s1, which the generator lacks"):
        scenario.at(RECORD.stations.drop("s1"))
    with pytest.raises(ValueError, match="two values in month 7"):
        ccl.Scenario.from_frame(pd.DataFrame({"month": [7, 7], "tmax_shift": [1, 2]}))


def test_between_finds_known_factors():
    months, factors = RECORD["precip"].index.month - 1, np.exp(0.2 * WAVE)
    mm = RECORD["precip"].where(RECORD["precip"] > 1, 0)
    future = {
        "precip": mm.mul(factors[months], axis=0),
        "tmax": RECORD["tmax"].add((2 + WAVE)[months], axis=0),
    }
    found = ccl.Scenario.between(altered(RECORD, precip=mm), altered(RECORD, **future))
    assert_allclose(found.precip_factor, np.tile(factors[:, None], 5), atol=0.003)
    assert_allclose(found.tmax_shift["s2"], 2 + WAVE, atol=0.01)
    assert_allclose([found.wet_days_factor, found.srad_factor, found.tmin_shift + 1], 1)
    wettest = [x.groupby(x.index.year).max().mean() for x in (mm, future["precip"])]
    assert_allclose(found.extreme_factor, wettest[1] / wettest[0])


def test_between_smooths_chance_and_keeps_the_year():
    other = known_weather(seed=1)
    found = ccl.Scenario.between(RECORD, other).precip_factor
    raw = by_month(other["precip"]) / by_month(RECORD["precip"])
    assert (found.std() < raw.std()).all()
    changed = RECORD["precip"] * found.loc[RECORD["precip"].index.month].to_numpy()
    assert_allclose(changed.sum(), other["precip"].sum())


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "standard"])
@pytest.mark.slow
def test_between_reads_any_calendar_at_the_nearest_grid_points(tmp_path, calendar):
    xarray = pytest.importorskip("xarray")
    time = xarray.date_range("2001-01-01", periods=3600, calendar=calendar, use_cftime=True)
    flux = np.random.default_rng(0).exponential(3e-5, (3600, 2, 3))
    factors = np.array([[0.8, 0.9, 1.0], [1.1, 1.2, 1.3]])
    for name, values in (("past", flux), ("future", flux * factors)):
        variables = {
            "pr": (("time", "lat", "lon"), values, {"units": "kg m-2 s-1"}),
            "tasmax": (
                ("time", "lat", "lon"),
                290 + 1e5 * flux + 2 * (name == "future"),
                {"units": "K"},
            ),
        }
        grid = {"time": time, "lat": [39.0, 41.0], "lon": [0.0, 2.0, 358.0]}
        xarray.Dataset(variables, grid).to_netcdf(tmp_path / f"{name}.nc")
    stations = pd.DataFrame({"lat": [40.8, 39.2], "lon": [-1.7, 1.5]}, ["a", "b"])
    files = tmp_path / "past.nc", tmp_path / "future.nc"
    with xarray.open_dataset(files[0]) as past:
        scenarios = (
            ccl.Scenario.between(*files, stations=stations),
            ccl.Scenario.between(past, files[1]),
        )
    for scenario in scenarios:
        assert_allclose(scenario.at(stations)["precip_factor"], [[1.3, 0.9]] * 12, atol=1e-3)
        assert_allclose(scenario.at(stations)["tmax_shift"], 2, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["france_years", "ceara_years", "netherlands"])
def test_real_networks(data_dir, name):
    misses = scenario_misses(name, [(0.7, 1.3, 1.0), (1.3, 0.7, 1.3)])
    assert len(misses) == 2
    assert (misses.max() <= [0.02, 0.02, 0.04, 0.1, 0.1][: misses.shape[1]]).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_a_gauge_that_never_rains_refuses_nothing():
    record = ccl.Weather({"precip": RECORD["precip"].assign(s0=0.0)})
    generator = ccl.WeatherGenerator(season="06-01:07-30").fit(record)
    scenario = ccl.Scenario(precip_factor=0.9, extreme_factor=1.1)
    before, after = (
        generator.simulate(300, scenario=s, random_state=0)["precip"] for s in (None, scenario)
    )
    wettest = [table.groupby(table.index.year).max().mean() for table in (before, after)]
    assert_allclose((wettest[1] / wettest[0])[1:], 1.1, atol=0.04)
    assert after["s0"].sum() < 0.01 * after["s1"].sum()
