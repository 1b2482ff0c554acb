"""Messages name arguments in Python, and flags on the command line."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import ccl
import ccl.files
from ccl.cli import main
from ccl.cli.messages import one_line
from ccl.files.errors import ReadError
from ccl.files.options import KEYWORDS
from tests import interface
from tests.files.helpers import zipped

NODES = [
    node
    for path in Path(ccl.files.__file__).parent.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_bytes()))
]
DOCSTRINGS = {node.value for node in NODES if isinstance(node, ast.Expr)}
STRINGS = [n for n in NODES if isinstance(n, ast.Constant) and isinstance(n.value, str)]
ONE_DAY = "date,A\n2001-02-01,1\n"


def test_no_string_names_a_flag():
    assert len(STRINGS) > 1000
    assert not [node.value for node in STRINGS if re.search(r"--[a-z]", node.value)]


def test_the_options_are_the_arguments_of_read_rainfall():
    assert set(inspect.signature(ccl.read_rainfall).parameters) == {"paths", "stations", *KEYWORDS}


def test_every_marked_option_has_a_flag():
    texts = [node.value for node in STRINGS if node not in DOCSTRINGS]
    marks = {mark for text in texts for mark in re.findall(r"`\w+(?:=[^`]+)?`", text)}
    flags = {one_line(ReadError(mark)).split()[0] for mark in marks}
    assert len(flags) > 12
    assert flags <= set(interface.flags()["inspect"])


def test_no_plain_error_or_warning_marks_an_option():
    plain = []
    for function in (node for node in NODES if isinstance(node, ast.FunctionDef)):
        code = [ast.unparse(n) for n in ast.walk(function) if isinstance(n, ast.Call | ast.Assign)]
        marked = [found[1] for text in code if (found := re.match(r"(\w+) = .*`", text))]
        mark = "|".join(["`", "advice\\(", *(rf"[({{]{name}[)}}]" for name in marked)])
        plain += [t for t in code if re.match(rf"(ValueError|warn)(?!\(ReadWarning).*({mark})", t)]
    # The error of one cell is raised again as a LineError.
    assert plain == ["ValueError('names no month; correct it, or check `dayfirst`')"]


@pytest.mark.parametrize(
    ("text", "parameter", "in_python", "in_a_shell"),
    [
        (
            "date,A\n01/02/2001,1\n",
            "dayfirst",
            "give `dayfirst=True` or `dayfirst=False`",
            "give --day-first or --month-first",
        ),
        (
            "year,month,day,A\n2001,13,1,0\n",
            "dayfirst",
            "check `dayfirst`",
            "check --day-first and --month-first",
        ),
        ("date,A\n2001-02-01,-5\n", "missing", "with `missing` if", "with --missing if"),
        ("date,A (in),B\n2001-02-01,1,1\n", "units", "give `units='in'` if", "give --units in if"),
        (
            "date,hour,A\n2001-02-01,1,3\n2001-02-01,2,3\n",
            "sum_hours",
            "give `sum_hours=True` to",
            "give --sum-hours to",
        ),
        (
            "year,day,A\n2001,31,1\n2001,1,0\n",
            "columns",
            "as in `columns='year,month,day,rain,-,-'` (and `skip_rows=N` to",
            "as in --columns year,month,day,rain,-,- (and --skip-rows N to",
        ),
        (ONE_DAY + "`lost`,1\n", None, "'`lost`'", "'`lost`'"),
    ],
)
def test_an_error_has_both_spellings(save, capsys, text, parameter, in_python, in_a_shell):
    with pytest.raises(ccl.ArgumentError, match=re.escape(in_python)) as caught:
        ccl.read_rainfall(path := save(text))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.parameter) == (caught.type, str(caught.value), parameter)
    assert in_a_shell in one_line(copy)
    assert main(["inspect", str(path)]) == 2
    assert in_a_shell in capsys.readouterr().err


def test_the_warning_for_a_skipped_file_keeps_its_options_and_points_at_the_caller(save):
    path = save(zipped({"a.csv": ONE_DAY, "b.csv": "year,day,A\n2001,31,1\n2001,1,0\n"}))
    with pytest.warns(UserWarning, match="skipped .*`skip_rows=N`") as caught:
        ccl.read_rainfall(path)
    assert "--skip-rows N" in one_line(pickle.loads(pickle.dumps(caught[0].message)))
    assert caught[0].filename == __file__


def test_a_warning_from_a_frame_points_at_the_caller():
    table = pd.DataFrame({"A (in)": [1.0]}, pd.DatetimeIndex(["2001-02-01"]))
    with pytest.warns(UserWarning, match="so `units='cm'` does not apply") as caught:
        ccl.Rainfall.from_frame(table, units="cm")
    assert "so --units cm does not apply" in one_line(caught[0].message)
    assert caught[0].filename == __file__
