"""DSSAT, PCSE and AquaCrop run the files. Each trap is sprung too, as a control."""

import shutil

import numpy as np
import pandas as pd
import pytest

from benchmarks import crop_models as run
from tests.files.export.weathers import changed, file_of, made_up, without_leap_days

pytestmark = [pytest.mark.crops, pytest.mark.filterwarnings("ignore")]

WEATHER, YEARS, SOWING = made_up(ids=["A1"], name="Évora; x = 1"), range(2003, 2005), (4, 15)


@pytest.fixture
def written(tmp_path, crop_model):
    def write(format, weather=WEATHER, folder="out"):
        crop_model(format)
        weather.write(tmp_path / folder, format)
        return file_of(tmp_path / folder)

    return write


def edit(file, start, line):
    """Replace the line that starts so."""
    lines = file.read_text().splitlines(keepends=True)
    file.write_text("".join(line if old.startswith(start) else old for old in lines))


@pytest.mark.parametrize("model", run.MODELS)
def test_maize_grows_and_suffers_from_drought(written, model):
    yields = getattr(run, model)(written(model), YEARS, SOWING)
    dry = changed(WEATHER, slice("2004-04", None), precip=0)
    after_drought = getattr(run, model)(written(model, dry), YEARS, SOWING)
    assert ((yields > 2) & (yields < 20)).all()
    assert after_drought[0] == yields[0]
    assert after_drought[1] < 0.5 * yields[1]


@pytest.mark.parametrize("first", [1940, 2001])
def test_dssat_sees_the_weather_of_a_whole_century(written, first):
    weather = made_up(first, 100, ["A1"], without=["srad"])
    file = written("dssat", weather)
    for years in (range(first, first + 30), range(first + 98, first + 100)):
        seasons = run.dssat_summary(file, years, SOWING)
        assert (seasons["PDAT"] // 1000).tolist() == list(years)
        assert seasons["HWAM"].all()
        for n in range(len(years)):
            ends = (pd.to_datetime(f"{seasons[d][n]:.0f}", format="%Y%j") for d in ("PDAT", "HDAT"))
            days = slice(*ends)
            assert seasons["PRCM"][n] == pytest.approx(weather["precip"]["A1"][days].sum(), abs=1)
            highs = weather["tmax"]["A1"][days].iloc[:-1]  # DSSAT's mean leaves out the harvest.
            assert seasons["TMAXA"][n] == pytest.approx(highs.mean(), abs=0.051)


@pytest.mark.parametrize(
    ("weather", "start", "trap"),
    [
        (without_leap_days(WEATHER), "2004060", ""),
        (
            changed(WEATHER, "2004-02-25", tmax=0, tmin=0),
            "2004056",
            "2004056   9.0   0.0   0.0   0.0\n",
        ),
        (
            changed(WEATHER, "2004-02-25", srad=np.nan),
            "2004056",
            "2004056 -99.0   9.0   1.0   0.0\n",
        ),
    ],
)
def test_dssat_is_not_stopped_in_silence(written, weather, start, trap):
    file = written("dssat", weather)
    assert run.dssat(file, [2004], (2, 20)) > 1
    edit(file, start, trap)
    assert run.dssat(file, [2004], (2, 20)) <= 0


def test_pcse_takes_a_storm_and_a_deep_frost(written):
    weather = changed(WEATHER, "2003-01-10", precip=300, srad=41, tmax=-52, tmin=-60)
    file = written("pcse", weather)
    from pcse.exceptions import PCSEError
    from pcse.input import CSVWeatherDataProvider

    days = pd.DataFrame(CSVWeatherDataProvider(str(file)).export())
    assert 10 * days["RAIN"].sum() == pytest.approx(weather["precip"]["A1"].sum())
    np.testing.assert_allclose(days["IRRAD"][10:] / 1e6, weather["srad"]["A1"][10:])
    edit(file, "20030110", "20030110,9000,1,9,0.7,2,300,NaN\n")
    with pytest.raises(PCSEError):
        CSVWeatherDataProvider(str(file), force_reload=True)


def test_pcse_does_not_take_one_run_from_the_cache_of_another(written):
    dry = changed(WEATHER, slice(None), precip=0)
    files = [written("pcse", WEATHER, "wet"), written("pcse", dry, "dry")]
    namesakes = [shutil.copy(file, file.with_name("A1.csv")) for file in files]
    for pair, n_distinct in ((files, 2), (namesakes, 1)):
        assert len({run.pcse(file, [2003], SOWING)[0] for file in pair}) == n_distinct


def test_evapotranspiration_is_that_of_pcse(written):
    file = written("pcse")
    from aquacrop.utils import prepare_weather
    from pcse.input import CSVWeatherDataProvider

    theirs = 10 * pd.DataFrame(CSVWeatherDataProvider(str(file)).export())["ET0"]
    np.testing.assert_allclose(
        prepare_weather(written("aquacrop"))["ReferenceET"], theirs, atol=0.1
    )


def test_aquacrop_is_not_shifted_by_a_missing_leap_day(written):
    weather = changed(WEATHER, "2004-02-29", precip=0)
    expected = run.aquacrop(written("aquacrop", weather), YEARS, SOWING)
    file = written("aquacrop", without_leap_days(weather))
    np.testing.assert_allclose(run.aquacrop(file, YEARS, SOWING), expected, rtol=1e-6)
    edit(file, "29 2 2004", "")
    assert abs(run.aquacrop(file, YEARS, SOWING)[1] - expected[1]) > 1e-3


@pytest.mark.parametrize(
    ("model", "by_year"), [("dssat", {"co2": "M"}), ("aquacrop", {"is_co2_constant": False})]
)
def test_the_advice_on_co2_is_needed(written, model, by_year):
    files = [written(model, made_up(year, 1, ["A1"]), str(year)) for year in (2001, 2097)]
    assert "hold it constant" in files[0].with_name("notes.txt").read_text()

    def yields(**how):
        return [getattr(run, model)(f, [int(f.parent.name)], SOWING, **how)[0] for f in files]

    assert np.diff(yields()) == 0
    assert np.diff(yields(**by_year)) > 0
