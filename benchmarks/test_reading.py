"""Reading: against pandas on a large real network, and as the number of rows grows tenfold.

The targets are at most twice the time of `pandas.read_csv`, and at most 11 times the time and
memory for ten times the rows. Each result's `extra_info` holds its peak of memory.
"""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import read_rainfall, write_table
from tests.conftest import data_dir  # noqa: F401

N_STATIONS = 50


def measure(benchmark, read, path):
    tracemalloc.start()
    read(path)
    benchmark.extra_info["peak_bytes"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return benchmark.pedantic(read, (path,), rounds=5)


def made_up(n_days):
    rng = np.random.default_rng(0)
    shape = n_days, N_STATIONS
    amounts = (rng.exponential(6, shape) * (rng.random(shape) < 0.4)).round(1)
    dates = pd.date_range("1900-01-01", periods=n_days, name="date")
    return pd.DataFrame(amounts, dates, [f"S{number}" for number in range(N_STATIONS)])


@pytest.mark.benchmark(group="read ceara_all")
@pytest.mark.parametrize("read", [pd.read_csv, read_rainfall], ids=["pandas", "ccl"])
def test_large_network(benchmark, data_dir, read):  # noqa: F811
    path = data_dir / "ceara_all" / "precip.csv.gz"
    np.testing.assert_allclose(read_rainfall(path).amounts, pd.read_csv(path, index_col=0))
    measure(benchmark, read, path)


@pytest.mark.parametrize("n_days", [2_000, 20_000])
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_growth_with_rows(benchmark, tmp_path, layout, n_days):
    benchmark.group = f"read a {layout} table"
    frame = made_up(n_days)
    long = frame.melt(var_name="station", value_name="mm", ignore_index=False)
    write_table(frame if layout == "wide" else long, tmp_path / "rain.csv")
    rain = measure(benchmark, read_rainfall, tmp_path / "rain.csv")
    np.testing.assert_array_equal(rain.amounts, frame)


@pytest.mark.benchmark(group="write a million cells")
@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, write_table], ids=["pandas", "ccl"])
def test_writing(benchmark, tmp_path, write):
    benchmark.pedantic(write, (made_up(20_000), tmp_path / "rain.csv"), rounds=5)
