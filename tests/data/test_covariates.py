"""Dated covariates after a history are found by date."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ccl
from tests import naive

HOURS = pd.date_range("2003-12-01", "2008-04-01", freq="6h")
FINE = pd.DataFrame({"z": np.random.default_rng(0).normal(size=len(HOURS))}, HOURS)
DAILY = FINE[HOURS.hour == 0]
NO_LEAP = DAILY[DAILY.index.strftime("%m-%d") != "02-29"]
MONTHLY = DAILY[DAILY.index.day == 1]


def history_on(index):
    return pd.DataFrame(np.arange(3 * len(index)).reshape(-1, 3) % 2, index)


@pytest.mark.parametrize("kind", [ccl.IndependentHMM, ccl.PersistentChowLiuHMM])
@pytest.mark.parametrize(
    ("calendar", "first", "last", "table"),
    [
        (NO_LEAP, "2004-02-01", "2004-03-10", DAILY),
        (NO_LEAP, "2004-02-01", "2008-02-27", DAILY),
        (NO_LEAP, "2004-02-01", "2004-02-27", NO_LEAP),
        (DAILY, "2004-02-01", "2004-02-27", DAILY),
        (DAILY, "2004-01-01", "2004-01-10", FINE),
        (DAILY, "2004-01-10", "2004-01-10", FINE),
        (DAILY, "2004-01-01", "2004-01-10", DAILY[::-1]),
        (FINE, "2004-01-01", "2004-01-10", FINE),
        (MONTHLY, "2004-01-01", "2004-02-01", MONTHLY),
    ],
)
def test_new_days_continue_the_calendar_of_the_history(kind, calendar, first, last, table):
    model = naive.random_model(np.random.default_rng(1), kind, n_covariates=1)
    history = history_on(calendar[first:last].index)
    by_hand = calendar[first:].to_numpy()[: len(history) + 3]
    for call in (
        model.forecast_proba,
        lambda h, n, **z: model.sample(n, 50, history=h, random_state=0, **z),
    ):
        assert_array_equal(
            call(history, 3, covariates=table), call(history.to_numpy(), 3, covariates=by_hand)
        )


@pytest.mark.parametrize(
    ("index", "table", "message"),
    [
        (DAILY.index[:5], DAILY[:6], "no row for the day after 2003-12-06"),
        (DAILY.index[:5], DAILY.drop(DAILY.index[6]), "no row for the day after 2003-12-06"),
        (DAILY.index[:5], DAILY[1:], "no date to match row 2003-12-01"),
        (MONTHLY.index[:5], DAILY, "the same steps"),
    ],
)
def test_a_day_without_covariates_is_named(index, table, message):
    model = naive.random_model(np.random.default_rng(1), ccl.ChowLiuHMM, n_covariates=1)
    with pytest.raises(ValueError, match=message):
        model.forecast_proba(history_on(index), 3, covariates=table)
