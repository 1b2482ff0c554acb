"""Real files, against parses that share no code with the readers."""

import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import read_dated_table, read_rainfall


@pytest.mark.parametrize(
    ("network", "season", "n_seasons", "lengths"),
    [
        ("france", "05-01:10-31", 64, {184}),
        ("iberia_djf", None, 20, {90, 91}),
        ("iberia_djf", "12-01:02-28", 20, {90}),
        ("ceara_fma", None, 43, {89}),
        ("ceara_fma", "02-01:04-30", 43, {89}),
        ("trentino", "01-01:12-31", 50, {365, 366}),
    ],
)
def test_networks(data_dir, network, season, n_seasons, lengths):
    table, listing = data_dir / network / "precip.csv", data_dir / network / "stations.csv"
    rain = read_rainfall(table, listing)
    expected = pd.read_csv(table, index_col=0)
    assert list(rain.amounts.index.strftime("%Y-%m-%d")) == list(expected.index)
    assert list(rain.amounts) == list(expected)
    np.testing.assert_allclose(rain.amounts, expected, rtol=1e-14)
    places = pd.read_csv(listing, dtype={"station": str}).set_index("station").loc[list(expected)]
    np.testing.assert_allclose(rain.stations[["lat", "lon"]], places[["lat", "lon"]])
    seasons = rain.seasons(season)
    assert (len(seasons), {len(days) for days in seasons}) == (n_seasons, lengths)


@pytest.mark.parametrize(
    ("pattern", "units", "layout", "column", "factor", "usable"),
    [
        ("ecad/RR_*", None, {"skiprows": 20}, "RR", 0.1, "Q_RR == 0"),
        ("dwd/produkt*", None, {"sep": ";"}, "RS", 1, "RS >= 0"),
        ("silo/*", None, {}, "daily_rain", 1, "daily_rain_source == 0"),
        ("noaa_cdo/Seattle*", "0.1mm", {}, "PRCP", 0.1, "PRCP >= 0"),
        ("noaa_cdo/sitka*", "in", {}, "PRCP", 25.4, "PRCP >= 0"),
        ("ghcn/*.gz", None, {"names": list("idevmqst")}, "v", 0.1, "e == 'PRCP' and q != q"),
    ],
)
def test_providers(data_dir, pattern, units, layout, column, factor, usable):
    [path] = (data_dir / "formats").glob(pattern)
    expected = pd.read_csv(path, skipinitialspace=True, **layout).query(usable)[column] * factor
    np.testing.assert_allclose(
        read_rainfall(path, units=units).amounts.iloc[:, 0].dropna(), expected
    )


def test_dly(data_dir):
    [path] = (data_dir / "formats").glob("ghcn/*.dly")
    expected = {
        f"{line[11:17]}{day + 1:02}": int(field[:5]) / 10
        for line in path.read_text().splitlines()
        if line[17:21] == "PRCP"
        for day in range(31)
        if (field := line[21 + 8 * day :][:8])[:5] != "-9999" and field[6] == " "
    }
    found = read_rainfall(path).amounts.iloc[:, 0].dropna()
    assert dict(zip(found.index.strftime("%Y%m%d"), found, strict=True)) == expected


def test_netcdf(data_dir):
    xarray = pytest.importorskip("xarray")
    [path] = (data_dir / "formats").glob("netcdf/*.nc")
    rain = read_rainfall(path)
    with xarray.open_dataset(path) as dataset:
        np.testing.assert_allclose(rain.amounts.T, dataset["pr"], atol=1e-4)
        assert list(rain.amounts) == list(dataset["location"].to_numpy())
    assert {len(year) for year in rain.seasons("01-01:12-31")} == {365}


@pytest.mark.parametrize("name", ["iberia_djf/covariates.csv", "ceara_fma/soi_monthly.csv"])
def test_covariates(data_dir, name):
    expected, table = pd.read_csv(data_dir / name, index_col=0), read_dated_table(data_dir / name)
    assert list(table.index.astype(str)) == list(expected.index)
    np.testing.assert_allclose(table, expected)
