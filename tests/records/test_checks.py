"""Each fault, planted in made-up rain, is named with its dates; the rain without it is not."""

import json

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.cli import main
from tests.generators import climates

DATES = pd.date_range("2001-01-01", periods=12 * 365, name="date")
PART = slice("2004-01-01", "2006-12-31")


def network(size=8, offset=0.0, shared=0.7):
    latent = climates.field(1, len(DATES), size, np.random.default_rng(0), shared)[0]
    return pd.DataFrame(climates.rain(latent + offset).round(1), DATES).add_prefix("s")


@pytest.fixture
def mm():
    return network()


def check(mm):
    return ccl.check_record(ccl.Weather({"precip": mm}))


def named(mm):
    return set(check(mm)[["station", "problem"]].itertuples(index=False, name=None))


def on_monday(x, days=(5, 6), left=0.0):
    skipped = x.index.day_of_week.isin(days)
    return x.groupby((~skipped[::-1]).cumsum()[::-1]).transform("sum").mask(skipped, left)


# name: (the problem, what becomes of the station's readings, words of the evidence)
FAULTS = {
    "weekend": ("weekday", on_monday, "0% of Saturdays and Sundays"),
    "Sunday": ("weekday", lambda x: on_monday(x, [6]), "0% of Sundays"),
    "unread": ("weekday", lambda x: on_monday(x, [6], np.nan), "no reading on 157 Sundays"),
    "zeros": ("false_zeros", lambda x: 0 * x, "zeros in a row"),
    "late": ("shifted", lambda x: x.shift(1, fill_value=0), "a day late"),
    "early": ("shifted", lambda x: x.shift(-1, fill_value=0), "a day early"),
    "doubled": ("step", lambda x: 2 * x, "times as much"),
    "halved": ("step", lambda x: x / 2, "times as much"),
    "tenths": ("step", lambda x: 10 * x, "times as much"),
    "other years": ("copy", lambda x: x.shift(-4 * 365), "its own from 2008-01"),
    "wet days": ("absent_dry", lambda x: x.where(x > 0), "no zero"),
}


def planted(mm, name):
    mm.loc[PART, "s2"] = FAULTS[name][1](mm["s2"]).clip(upper=1900)[PART]
    return mm


def test_sound_gauges_have_no_findings(mm):
    findings = check(mm)
    assert findings.empty
    assert list(findings) == ["station", "variable", "problem", "first", "last", "detail"]


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_at_its_station_and_dates(mm, name, gaps):
    problem, _, words = FAULTS[name]
    mm = planted(mm, name)
    mm = mm.mask((np.random.default_rng(1).random(mm.shape) < gaps) & (mm.columns != "s2"))
    (found,) = check(mm).itertuples()
    assert (found.station, found.variable, found.problem) == ("s2", "precip", problem)
    assert words in found.detail
    for date, truth in ((found.first, PART.start), (found.last, PART.stop)):
        assert abs(date - pd.Timestamp(truth)).days < 110  # a tenth of the stretch


@pytest.mark.parametrize("name", FAULTS)
def test_a_lone_gauge_gets_the_checks_that_need_no_partner(mm, name):
    assert not named(mm[["s2"]])
    problem = FAULTS[name][0]
    expected = {("s2", problem)} if problem in ("weekday", "copy", "absent_dry") else set()
    assert named(planted(mm, name)[["s2"]]) == expected


def test_a_step_is_measured_and_the_odd_unit_is_blamed_though_it_is_the_longer_part(mm):
    mm.loc["2004":, "s2"] /= 10
    (found,) = check(mm).itertuples()
    assert found.last.year == 2012
    assert float(found.detail.split()[0]) == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("name", ["late", "early", "tenths", "wet days", "weekend"])
def test_a_fault_of_the_whole_record(mm, name):
    problem, change, _ = FAULTS[name]
    mm["s2"] = change(mm["s2"])
    assert named(mm) == {("s2", problem)}


def test_partners_of_a_shifted_gauge_are_found_among_many_strangers(mm):
    strangers = climates.rain(np.random.default_rng(2).standard_normal((len(mm), 40))).round(1)
    mm = pd.concat([pd.DataFrame(strangers, DATES).add_prefix("x"), mm], axis=1)
    mm["s2"] = mm["s2"].shift(-1)
    assert named(mm) == {("s2", "shifted")}


def test_a_country_that_books_another_day_is_no_fault():
    mm = network(12)
    mm.iloc[:, :3] = mm.iloc[:, :3].shift(1)
    assert not named(mm)


def test_a_gauge_read_half_a_day_later_is_no_fault(mm):
    mm["s2"] = (mm["s2"] + mm["s2"].shift(1)) / 2
    assert not named(mm)


def test_a_weekend_that_the_whole_network_skips(mm):
    assert named(mm.apply(on_monday)) == {(station, "weekday") for station in mm}


def test_dry_seasons_are_no_fault_but_a_dry_rainy_season_is():
    mm = network(offset=-2 + 2 * np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365)[:, None])
    assert not named(mm)
    mm.loc["2004-11":"2005-02", "s2"] = 0
    assert named(mm) == {("s2", "false_zeros")}


def test_a_gauge_with_a_dry_season_of_its_own_is_no_fault(mm):
    mm.loc[DATES.month.isin([6, 7, 8, 9]), "s2"] = 0
    assert not named(mm)


def test_a_copy_of_another_station(mm):
    assert named(mm.assign(twin=mm["s2"])) == {("twin", "copy")}
    mm.loc[PART, "s2"] = mm["s5"]
    assert named(mm) == {("s2", "copy"), ("s5", "copy")}


def test_an_outlier_is_a_day_that_no_partner_supports(mm):
    mm.loc["2005-05-05", "s2"] = 900
    (found,) = check(mm).itertuples()
    assert (found.problem, str(found.first.date())) == ("outlier", "2005-05-05")
    assert found.last == found.first
    assert named(mm[["s2"]]) == {("s2", "outlier")}
    mm.loc["2005-05-06", mm.columns != "s2"] = 400
    assert not named(mm)


def test_the_strongest_comes_first(mm):
    mm.loc["2002-01":"2002-05", "s0"] = 0
    mm.loc["2005":"2008", "s7"] = 0
    assert check(mm)["station"].tolist() == ["s7", "s0"]


def test_seasons_and_codes_are_checked(mm):
    summers = planted(mm, "late")[DATES.month.isin(range(4, 11))]
    assert named(summers) == {("s2", "shifted")}
    weather = ccl.Weather({"precip": 1.0 * (mm > 0)})
    codes = ccl.Rainfall(weather["precip"], weather.stations, codes=True)
    assert ccl.check_record(codes)["problem"].tolist() == ["shifted"]


@pytest.mark.parametrize("n_days", [1, 2, 40, 400])
@pytest.mark.parametrize("value", [0.0, 5.0, np.nan])
def test_short_constant_and_empty_records(mm, n_days, value):
    assert not named(mm.iloc[:n_days] * 0 + value)
    assert not named(mm.iloc[:n_days].assign(s2=value))


def test_what_cannot_be_checked_is_refused(mm):
    index = pd.MultiIndex.from_product([range(12), range(365)])
    undated = ccl.Rainfall(mm.set_axis(index), pd.DataFrame(index=mm.columns))
    with pytest.raises(ValueError, match="no dates"):
        ccl.check_record(undated)
    with pytest.raises(ValueError, match="Rainfall or a Weather"):
        ccl.check_record(mm)


@pytest.mark.parametrize("kind", [ccl.Weather, ccl.Rainfall])
def test_mask_gives_a_copy_without_those_readings(mm, kind):
    weather = ccl.Weather({"precip": mm})
    record = weather if kind is ccl.Weather else weather.rainfall
    rows = pd.DataFrame({"station": ["s2"], "first": PART.start, "last": PART.stop})
    masked = record.mask(rows)
    assert type(masked) is kind
    np.testing.assert_array_equal(weather["precip"], mm)
    mm.loc[PART, "s2"] = np.nan
    np.testing.assert_array_equal(masked["precip"] if kind is ccl.Weather else masked.amounts, mm)
    for wrong, words in [
        (rows.assign(station="nowhere"), "no station 'nowhere'"),
        (rows.assign(last="1990-01-01"), "runs from"),
        (rows.drop(columns="last"), "columns station, first and last"),
    ]:
        with pytest.raises(ValueError, match=words):
            record.mask(wrong)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(mm, line):
        ccl.rainfall.write_table(mm, "rain.csv")
        assert main([*line.split(), "--quiet"]) == 0
        return capsys.readouterr()

    return command


def test_inspect_lists_the_findings_in_the_chosen_days(run, mm):
    assert "faults      none" in run(mm, "inspect rain.csv").out
    assert "faults      s2: shifted, 200" in run(planted(mm, "late"), "inspect rain.csv").out
    (found,) = json.loads(run(mm, "inspect rain.csv --json").out)["findings"]
    assert (found["station"], found["problem"]) == ("s2", "shifted")
    assert "faults      none" in run(mm, "inspect rain.csv --years 2008:2012").out


def test_fit_warns_in_one_line_or_masks(run, mm):
    fit = "fit rain.csv --model chains -o model.json"
    assert not run(mm, fit).err
    assert not run(mm, fit + " --mask-faults").err
    share = (mm["s2"] > 0.3).mean()
    (line,) = run(planted(mm, "zeros"), fit).err.splitlines()
    assert "1 false_zeros at s2" in line
    assert "--mask-faults" in line
    assert ccl.load("model.json").forests_[0].marginal[2, 1] < 0.85 * share
    (line,) = run(mm, fit + " --mask-faults").err.splitlines()
    assert "left out" in line
    assert ccl.load("model.json").forests_[0].marginal[2, 1] == pytest.approx(share, rel=0.1)


def test_the_report_draws_findings_and_keeps_names_as_text(run, mm, tmp_path):
    pytest.importorskip("matplotlib")

    def page(mm):
        record = ccl.Weather({"precip": mm.rename(columns={"s2": "<b>$^$", "s1": "_$^$"})})
        X = record.rainfall.seasons()
        ccl.plot.write_report(tmp_path / "r.html", title="t", X=X, record=record)
        return (tmp_path / "r.html").read_text("utf-8")

    assert "Faulty gauges" not in page(mm)
    for name in ("weekend", "doubled", "other years", "wet days"):
        text = page(planted(network(), name))
        assert f'<img alt="&lt;b&gt;$^$: {FAULTS[name][0]}' in text
        assert "<b>" not in text
    mm.loc[PART, "s4"] = mm.loc[PART, "s3"]
    assert page(mm).count("either may be the copy") == 3  # a picture, and two rows
