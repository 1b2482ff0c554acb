"""Simulations that are written a block at a time."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ccl import read_rainfall
from ccl.files.export import parquet, text
from ccl.rainfall import write_simulation

ENDINGS = ["csv", "csv.gz", "nc", "parquet"]


@pytest.fixture(params=ENDINGS)
def path(request, tmp_path):
    if module := {"nc": "xarray", "parquet": "pyarrow"}.get(request.param):
        pytest.importorskip(module)
    return tmp_path / f"out.{request.param}"


def season(number, year=None, n_stations=3):
    """Return a whole year, which has dates if `year` is given."""
    ends = np.array([str(year or 2001), str((year or 2001) + 1)], "M8[D]")
    dates = np.arange(*ends).astype("M8[s]")
    labels = [np.full(len(dates), number), np.arange(1, len(dates) + 1), dates][: 2 + bool(year)]
    rng = np.random.default_rng(number)
    mm = np.maximum(rng.normal(0, 9, (len(dates), n_stations)), 0)
    index = pd.MultiIndex.from_arrays(labels, names=["season", "day", "date"][: len(labels)])
    return pd.DataFrame(mm, index).add_prefix("S")


@pytest.mark.parametrize(
    "years", [[None] * 3, [2003, 2004, 2005], [2003, 2004, 2003], [2262, 2263], [9999, 10_000]]
)
def test_blocks_read_back_as_the_whole_does(path, years, monkeypatch):
    monkeypatch.setattr(parquet, "_MOST_ROWS", 500)
    blocks = [season(number, year) for number, year in enumerate(years, 1)]
    whole, other = pd.concat(blocks), path.with_name("whole" + path.name)
    write_simulation(iter(blocks), path, units="mm")
    write_simulation(whole, other, units="mm")
    rain = read_rainfall(path)
    np.testing.assert_array_equal(rain.amounts, whole.round(4))
    is_dated = len(set(years)) == len(years)
    assert list(rain.amounts.index) == [row[2] if is_dated else row[:2] for row in whole.index]
    if path.suffix == ".nc":
        load = pytest.importorskip("xarray").load_dataset
        assert load(path, decode_times=False).identical(load(other, decode_times=False))
    elif path.suffix != ".gz":
        assert path.read_bytes() == other.read_bytes()


def test_csv_is_what_pandas_writes_on_any_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CELLS_AT_ONCE", 100)
    frame = season(1, 2004).mask(lambda mm: mm > 20)
    for n_jobs in (1, 3):
        write_simulation(frame, tmp_path / f"{n_jobs}.csv.gz", units="mm", n_jobs=n_jobs)
    zipped = (tmp_path / "1.csv.gz").read_bytes()
    assert zipped == (tmp_path / "3.csv.gz").read_bytes()
    assert gzip.decompress(zipped).decode() == frame.round(4).to_csv(lineterminator="\n")


def test_memory_does_not_grow_with_the_blocks(path, monkeypatch):
    monkeypatch.setattr(parquet, "_MOST_ROWS", 500)

    def peak(n_blocks):
        tracemalloc.start()
        write_simulation((season(n, 2000 + n, 200) for n in range(n_blocks)), path, units="mm")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2) + 4 * 365 * 200 * 8 > peak(16)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([], "no days"),
        ([season(1), season(2, n_stations=2)], "every block"),
        ([season(1), season(2, 2002)], "every block"),
    ],
)
def test_wrong_blocks_leave_no_file(path, blocks, message):
    with pytest.raises(ValueError, match=message):
        write_simulation(blocks, path, units="mm")
    assert not list(path.parent.iterdir())
