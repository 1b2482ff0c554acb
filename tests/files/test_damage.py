"""Bad input gives a right result or a clear error, and nothing else."""

import datetime
import gzip
import os
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccl.files import source as _source
from ccl.rainfall import read_rainfall, write_table
from tests.files.helpers import NAN, assert_record, zipped
from tests.files.layouts import LAYOUTS
from tests.files.test_layouts import RECORD
from tests.files.test_providers import ECAD, ECAD_STATIONS, dly
from tests.files.test_tables import CLEAN, FORMS

MONTHS = "date,A\n" + "".join(f"2001-0{month}-01,50\n" for month in range(1, 7))
PRESSURE = "date,A\n" + "".join(f"2001-01-{day:02},1013\n" for day in range(1, 32))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,A\n", "no rows"),
        ("Dear colleague\nsee below\n", "starts with 'Dear colleague'"),
        (b"\x89PNG\0\1\2", "not text"),
        (CLEAN[:-3], "line 4: has 2 cells where the table has 3"),
        (CLEAN.replace("12.7,", "12,7,1"), "line 3: has 4 cells"),
        (CLEAN.replace("1.5", '"1.5') + CLEAN * 5, "line 2: opens a quotation"),
        (CLEAN.replace("01-13", "02-30"), "line 3: '2001-02-30'.*not in the calendar"),
        ("year,month,day,A\n2001,2,29,1\n", "line 2: '29'.*not a day of 2001-02"),
        ("date,A\n13/01/2001,1\n14/01/2001,1\n01/15/2001,1\n", "line 4: '01/15/2001'"),
        (CLEAN.replace("2001-01-14", "9999-01-14"), "line 4: 9999-01-14 is 7,998 years"),
        (CLEAN.replace("12.7", "inf"), "line 3: 'inf'.*not a number"),
        (CLEAN.replace("12.7", "1e999"), "line 3: '1e999'.*too large"),
        (CLEAN.replace("12.7", '"1,234"'), "line 3: '1,234'.*decimals or thousands"),
        (CLEAN.replace("Évora", "009021"), "2 columns are named '009021'"),
        (CLEAN.replace("Évora", ""), "column 3 has no name"),
        ("date,A (mm),B (in)\n2001-01-01,1,1\n", "columns in in and mm"),
        ("station,date,element,value\nA,2001-01-01,a,1\nA,2001-01-02,b,9\n", "mixes.*`variable`"),
        ("station,2001-01-01,2001-01-02\nA,1,2\n", "line 1: the columns are dates.*transpose"),
        ("id," + "x," * 100_000 + "\n" + "A," + "0," * 100_000, "limit is 50,000.*transpose"),
        (MONTHS, "at least 28 days apart"),
        (PRESSURE, "not daily rain"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
        (zipped({"a.csv": CLEAN})[:-30], "cannot be unpacked"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": CLEAN})})})}), "nested too deeply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_refusal_names_the_file_and_the_cause(save, content, message):
    with pytest.raises(ValueError, match=rf"rain\.csv.*{message}"):
        read_rainfall(save(content))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"units": "furlongs"}, "unknown units"),
        ({"encoding": "base64"}, "unknown encoding"),
        ({"duplicates": "mean"}, "duplicates must be"),
        ({"season_length": 0}, "positive whole number"),
        ({"season_length": 3}, "leave out `season_length`"),
        ({"variable": "rain"}, "has no column 'rain'"),
        ({"codes": True}, "line 2: '1.5'.*not a category code"),
    ],
)
def test_an_option_is_honoured_or_refused(save, option, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(save(CLEAN), **option)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_unpacking_stops_at_the_limit(save, monkeypatch, pack):
    monkeypatch.setattr(_source, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="holds more than"):
        read_rainfall(save(pack(b"0,0\n" * 10_000)))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="ASan reserves terabytes of addresses")
@pytest.mark.slow
def test_a_huge_archive_is_refused_under_a_memory_cap(save):
    path = save(gzip.compress(b"0,0\n" * 2**22) * 500)
    script = (
        "import resource, sys; from ccl.rainfall import read_rainfall;"
        "resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2); read_rainfall(sys.argv[1])"
    )
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert result.stderr.splitlines()[-1].startswith(f"ValueError: {path}: reading it needs about")


def test_twenty_thousand_stations(save):
    ids = [f"S{number}" for number in range(20_000)]
    rain = read_rainfall(save(f"date,{','.join(ids)}\n2001-01-01{',1.5' * len(ids)}\n"))
    assert_record(rain, "2001-01-01", {id_: [1.5] for id_ in ids})


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "rain.csv"


@settings(max_examples=100)
@given(
    start=st.dates(datetime.date(1700, 1, 1), datetime.date(2200, 1, 1)),
    tenths=st.lists(st.tuples(*[st.none() | st.integers(0, 999)] * 2), min_size=1, max_size=20),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|.", " ."]),
    gap=st.sampled_from(["NA", "-99", "NaN"]),
    long=st.booleans(),
    shuffler=st.randoms(use_true_random=False),
)
def test_any_table_is_read_rightly_or_called_ambiguous(
    scratch, start, tenths, spelling, marks, gap, long, shuffler
):
    rows = []
    for offset, pair in enumerate(tenths):
        date = (start + datetime.timedelta(offset)).strftime(spelling)
        a, b = (gap if n is None else f"{n // 10}{marks[1]}{n % 10}" for n in pair)
        rows += [["01", date, a], ["02", date, b]] if long else [[date, a, b]]
    shuffler.shuffle(rows)
    header = ["station", "date", "mm"] if long else ["date", "01", "02"]
    scratch.write_text("\n".join(marks[0].join(row) for row in [header, *rows]))
    days = [start + datetime.timedelta(offset) for offset in range(len(tenths))]
    if "/" in spelling and all(d.day <= 12 for d in days) and any(d.day != d.month for d in days):
        with pytest.raises(ValueError, match="`dayfirst=True`"):
            read_rainfall(scratch)
        return
    amounts = read_rainfall(scratch).amounts
    assert list(amounts.index.date) == days
    expected = [[NAN if n is None else n / 10 for n in pair] for pair in tenths]
    np.testing.assert_array_equal(amounts[["01", "02"]], expected)


@given(st.text("=+-@'\",;\t #1a", min_size=1, max_size=6).filter(lambda text: text == text.strip()))
def test_any_station_id_survives_our_csv(scratch, id_):
    write_table(pd.DataFrame({id_: [1.5], "Z": [0.0]}, pd.DatetimeIndex(["2001-01-01"])), scratch)
    assert_record(read_rainfall(scratch), "2001-01-01", {id_: [1.5], "Z": [0]})


SAMPLES = [
    sample.encode() if isinstance(sample, str) else sample
    for sample in [*FORMS.values(), ECAD, ECAD_STATIONS, dly(), "season,day,A\n1,1,0\n1,2,1\n"]
]
SAMPLES += [write(RECORD[:14]).encode() for write in LAYOUTS.values()]
SCRAPS = st.binary(max_size=3) | st.sampled_from(
    [b",", b";", b"\n", b'"', b" ", b"-", b"9999", b"date", b"station", b"#", b":", b"1e9"]
)


@settings(max_examples=600)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 12), SCRAPS), min_size=1, max_size=4
    ),
)
def test_a_mangled_file_gives_a_valid_record_or_names_itself(scratch, sample, edits):
    for position, length, scrap in edits:
        at = position % (len(sample) + 1)
        sample = sample[:at] + scrap + sample[at + length :]
    scratch.write_bytes(sample)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            outcome = read_rainfall(scratch).amounts
        except ValueError as error:
            outcome = str(error)
    if isinstance(outcome, str):
        assert "rain.csv" in outcome
        assert "\n" not in outcome
    else:
        assert outcome.index.is_unique
        assert outcome.index.is_monotonic_increasing
        assert not ((outcome < 0) | (outcome > 2000)).to_numpy().any()
