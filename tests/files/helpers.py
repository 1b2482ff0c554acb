import io
import zipfile

import numpy as np

NAN = np.nan


def assert_record(rain, first_date, columns):
    """Check a record of consecutive days against its values by station."""
    n_days = len(next(iter(columns.values())))
    dates = np.datetime64(first_date) + np.arange(n_days)
    np.testing.assert_array_equal(rain.amounts.index.to_numpy().astype("datetime64[D]"), dates)
    assert list(rain.amounts.columns) == list(rain.stations.index) == list(columns)
    np.testing.assert_array_equal(rain.amounts.to_numpy().T, list(columns.values()))


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()
