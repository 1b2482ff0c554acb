import argparse
import json

import numpy as np
import pandas as pd
import pytest

from ccl.cli.commands import inspect
from ccl.cli.data import input_paths
from ccl.rainfall import read_rainfall, summarize, write_table
from tests.files.test_providers import ECAD


def parse(*words):
    parser = argparse.ArgumentParser()
    inspect.configure(parser)
    return parser.parse_args([str(word) for word in words])


def test_inspect_says_what_it_understood_and_writes_the_clean_table(save, tmp_path, capsys):
    table = save("date;B\n01.02.2001;1,5\n02.02.2001;x\n")
    output = tmp_path / "wide.csv"
    inspect.run(parse(save(ECAD, "eca.txt"), table, "--day-first", "--missing", "x", "-o", output))
    text = capsys.readouterr().out
    for fact in ["ECA&D", "convention", "2001-02-01 to 2001-02-03", "66.7%", "1 marked suspect"]:
        assert fact in text
    assert output.read_text() == "date,77,B\n2001-02-01,0.3,1.5\n2001-02-02,,\n2001-02-03,,\n"


def test_json_follows_the_season_and_threshold(save, capsys):
    path = save("date,A\n2001-01-31,9\n2001-02-01,1\n2001-02-02,9\n2001-02-03,\n")
    inspect.run(parse(path, "--json", "--season", "02-01:02-28", "--threshold", "1,20"))
    summary = json.loads(capsys.readouterr().out)
    assert (summary["first_date"], summary["n_readings"], summary["wet"]) == ("2001-02-01", 2, 0.5)


def test_suspicious_stations(tmp_path):
    sound = np.resize([0.0, 4, 7], 800)
    frame = pd.DataFrame(
        {
            "sound": sound,
            "paused": sound,
            "stuck": sound,
            "dry": 0.0,
            "wet": sound + 1,
            "none": np.nan,
        },
        pd.date_range("2001-01-01", periods=800),
    )
    frame.loc["2002", "paused"] = 0
    frame.loc["2001-03-01":"2001-03-06", "stuck"] = 12.5
    write_table(frame, tmp_path / "rain.csv")
    stations = summarize(read_rainfall(tmp_path / "rain.csv"))["stations"]
    assert [station["doubts"] for station in stations] == [
        [],
        ["dry for 365 readings in a row from 2002-01-01"],
        ["12.5 mm 6 times in a row from 2001-03-01"],
        ["never wet"],
        ["never dry"],
        ["no readings"],
    ]


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--years", "2019:2005", "first and last year"),
        ("--season", "summer", "MM-DD:MM-DD"),
        ("--threshold", "5,1", "increasing"),
        ("--threshold", "0,3", "write 0.3 for one threshold"),
    ],
)
def test_bad_option(capsys, option, value, message):
    with pytest.raises(SystemExit):
        parse("rain.csv", option, value)
    assert message in capsys.readouterr().err


def test_input_paths_look_inside_folders(save):
    inner, stations = save("", "data/a.csv"), save("", "stations.csv")
    assert input_paths(parse(inner.parent, "--stations", stations)) == [inner, stations]
