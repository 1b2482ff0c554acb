"""What a summary says of single stations."""

import pandas as pd

import ccl
from ccl.rainfall import summarize


def test_a_day_of_500_mm_is_suspicious():
    frame = pd.DataFrame(
        {"a": [0, 499.9, 3], "b": [0, 500, 3]}, pd.date_range("2001-01-01", periods=3)
    )
    stations = summarize(ccl.Rainfall.from_frame(frame))["stations"]
    assert [station["doubts"] for station in stations] == [[], ["500 mm on 2001-01-02"]]
