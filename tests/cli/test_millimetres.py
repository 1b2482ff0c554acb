"""The commands on whole years of millimetres."""

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.rainfall import write_table
from tests.cli.test_commands import call

FIT = "fit rain.csv --season 01-01:12-31 --states 2 --model hmm-ci"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Wet and dry spells of about three weeks, with more rain in January than in July."""
    folder, rng = tmp_path_factory.mktemp("years"), np.random.default_rng(0)
    dates = pd.date_range("1991-01-01", "2010-03-31", name="date")
    stormy = np.cumsum(rng.random(len(dates)) < 0.05) % 2
    winter = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    wet = rng.random((len(dates), 4)) < (0.05 + stormy * (0.65 + 0.25 * winter))[:, None]
    mm = pd.DataFrame((wet * rng.exponential(8, wet.shape)).round(1), dates, list("abcd"))
    mm.loc["1995", "a"] = np.nan
    write_table(mm, folder / "rain.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert call(f"{FIT} --amounts --harmonics auto -o mm.json") == 0
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_a_strong_cycle_is_pointed_out_and_chosen(capsys):
    assert call(f"{FIT} -o flat.json") == 0
    assert "--harmonics auto" in capsys.readouterr().err
    assert call("fit rain.csv --season 01-01:02-15 --model chains -o short.json") == 0
    assert not capsys.readouterr().err
    assert ccl.Recipe.of(ccl.load("mm.json")).harmonics >= 1


def test_rain_that_would_be_made_up_is_warned_of(capsys):
    record = ccl.read_rainfall("rain.csv").amounts
    write_table(record[record.index.month <= 3], "winters.csv")
    assert call("fit winters.csv --season 01-01:12-31 --model chains -o m.json") == 0
    assert "275 days of the season, such as 04-01, have no reading" in capsys.readouterr().err
    assert call("fit winters.csv --season 01-01:03-31 --model chains -o m.json") == 0
    assert call("simulate m.json --days 91 --seasons 1 -o s.csv") == 0
    assert "season" not in capsys.readouterr().err
    assert call("simulate m.json --days 200 --seasons 1 -o s.csv") == 0
    assert "200 days run beyond the season, 01-01:03-31" in capsys.readouterr().err
    assert call("fill mm.json rain.csv -o filled.csv") == 0
    assert call("fit filled.csv --model chains -o m.json") == 0
    assert "365 of the readings were filled in" in capsys.readouterr().err


def test_an_outlook_says_why_it_has_no_terciles(capsys):
    assert call("fit rain.csv --season 01-01:01-31 --years 1994:1996 --states 2 -o m.json") == 0
    assert call("forecast m.json rain.csv --outlook o.csv") == 0
    assert "under three nearly complete seasons" in capsys.readouterr().out
    assert pd.read_csv("o.csv")["near_normal"].isna().tolist() == [True, False, False, False]


def test_whole_years_run_on(capsys):
    assert call(f"{FIT} -o flat.json") == 0
    assert "1 sequence(s)" in capsys.readouterr().out
    for options in ("flat.json", "mm.json", "mm.json --years 2001:2100"):
        assert call(f"simulate {options} --seasons 300 -o s.csv") == 0
        years = (pd.read_csv("s.csv", index_col="season")[list("abcd")] > 0).sum(axis=1)
        first, last = years.groupby(level=0).first(), years.groupby(level=0).last()
        assert np.corrcoef(last[:-1], first[1:])[0, 1] > 0.4


def test_filling_gives_estimates_intervals_and_draws(capsys):
    xarray = pytest.importorskip("xarray")
    assert call("fill mm.json rain.csv -o median.csv") == 0
    assert "totals need --estimate mean" in capsys.readouterr().out
    for name in ("mean.csv", "mean.nc"):
        assert call(f"fill mm.json rain.csv --estimate mean --draws 30 -o {name}") == 0
    median, mean = (pd.read_csv(name).query("filled == 1") for name in ("median.csv", "mean.csv"))
    assert len(mean) == 365
    assert median.mm.between(median.low, median.high).all()
    assert median.mm.sum() < mean.mm.sum()
    assert mean.filter(like="draw").sum().mean() == pytest.approx(mean.mm.sum(), rel=0.05)
    with xarray.open_dataset("mean.nc") as stored:
        assert float(stored["high"].sum()) == pytest.approx(mean.high.sum())
    as_text, as_netcdf = (ccl.read_rainfall(name).amounts for name in ("mean.csv", "mean.nc"))
    np.testing.assert_allclose(as_text, as_netcdf)


def test_the_outlook_has_millimetres_and_needs_no_other_output(capsys):
    assert call("forecast mm.json rain.csv --outlook o.csv") == 0
    assert "total, mm" in capsys.readouterr().out
    outlook, rain = pd.read_csv("o.csv", index_col=0), ccl.read_rainfall("rain.csv").amounts
    rest = rain[rain.index.month > 3].mean() * 275
    np.testing.assert_allclose(outlook.total_mm_mean - rain.loc["2010"].sum(), rest, rtol=0.15)
    np.testing.assert_allclose(outlook.filter(regex="total_.*normal").sum(axis=1), 1, atol=1e-3)
    assert call("forecast mm.json rain.csv") == 2
