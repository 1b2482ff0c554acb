"""The tables of scenarios and of weights, as people save them."""

import pandas as pd
import pytest

from ccl.files.scenarios import read_scenario_tables
from ccl.files.weights import read_weights

IDS = pd.Index(["0260", "Mean"])
CHANGES = "precip_factor", "tmax_shift"
HEADER, ROWS = "scenario,month,precip_factor,tmax_shift\n", "dry,5,0.8,2.5\nwet,12,1.25,-1\n"
SCENARIOS = {
    "dry": [{"month": 5, "precip_factor": 0.8, "tmax_shift": 2.5}],
    "wet": [{"month": 12, "precip_factor": 1.25, "tmax_shift": -1}],
}


def scenarios(path):
    tables = read_scenario_tables(path, CHANGES, IDS)
    return {name: rows.to_dict("records") for name, rows in tables.items()}


@pytest.mark.parametrize(
    "text",
    [
        f"Scenarios; second draft\n\n{HEADER}{ROWS}",
        f"sep=,\n{HEADER}{ROWS}",
        f",,Rain,Heat\n{HEADER}{ROWS}",
        f"# precip_factor; 1 is no change\n{HEADER}  \n{ROWS} , \n",
        '"Name";"Month";"Precip factor";"Tmax shift (°C)";"Notes"\r\n'
        "dry;Mai;0,8;2,5;a guess\r\nwet;déc.;1,25;-1;\r\n",
    ],
)
def test_scenarios(save, text):
    assert scenarios(save(text)) == SCENARIOS


def test_scenarios_in_a_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    rows = [{"scenario": name, **row} for name, (row,) in SCENARIOS.items()]
    pd.DataFrame(rows).to_excel(tmp_path / "plans.xlsx", index=False, startrow=2)
    assert scenarios(tmp_path / "plans.xlsx") == SCENARIOS


@pytest.mark.parametrize(
    "text",
    [
        "station,weight\n260,0.25\nMean,0.75\nTotal,1\n",
        "station;name;area\n;;-\n0260;De Bilt;0,25\nMean;Maen;0,75\n",
    ],
)
def test_weights(save, text):
    assert read_weights(save(text), IDS).to_dict() == {"0260": 0.25, "Mean": 0.75}
