"""A folder appears whole or not at all, holds one run, and keeps what is not ours."""

from pathlib import Path

import pytest

import ccl
from tests.files.export.weathers import contents, made_up

FIRST, SECOND = made_up(), made_up(2011, 1, ["A1", "D4"])


def failing():
    yield SECOND
    raise KeyboardInterrupt


def test_a_second_run_replaces_the_first_and_nothing_else(tmp_path):
    SECOND.write(tmp_path / "alone", "apsim")
    with pytest.warns(UserWarning, match="001 to 002"):
        made_up(2001, 101, ["A1"]).write(folder := tmp_path / "new" / "out", "dssat")
    mine = {"MINE.WTH": b"mine", "001/yields.txt": b"mine too"}
    for name, text in mine.items():
        (folder / name).write_bytes(text)
    SECOND.write(folder, "apsim")
    assert contents(folder) == contents(tmp_path / "alone") | mine
    assert not (folder / "002").exists()


@pytest.mark.parametrize("format", ["csv", "swat"])
def test_an_interrupted_run_leaves_no_trace(tmp_path, format):
    with pytest.raises(KeyboardInterrupt):
        ccl.write_weather(failing(), tmp_path / "new" / "out", format)
    assert not list(tmp_path.iterdir())
    FIRST.write(tmp_path, format)
    before = contents(tmp_path), sorted(tmp_path.iterdir())
    with pytest.raises(KeyboardInterrupt):
        ccl.write_weather(failing(), tmp_path, format)
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


@pytest.mark.parametrize("n_moves", range(9))
def test_a_failed_exchange_is_undone(tmp_path, monkeypatch, n_moves):
    FIRST.write(tmp_path, "apsim")
    before, rename, moves = contents(tmp_path), Path.rename, []

    def flaky(source, target):
        if tmp_path in (source.parent, target.parent):
            moves.append(source)
            if len(moves) == n_moves + 1:
                raise PermissionError(13, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(PermissionError):
        SECOND.write(tmp_path, "apsim")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("D4.met", "not from ccl's last run"),
        ("B2.met", "has changed"),
        (".ccl-files.json", "damaged"),
    ],
)
def test_a_file_that_would_be_lost_stops_the_run(tmp_path, name, message):
    FIRST.write(tmp_path, "apsim")
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message):
        SECOND.write(tmp_path, "apsim")
    assert contents(tmp_path) == before


def test_a_file_is_not_a_folder(save):
    with pytest.raises(FileExistsError):
        FIRST.write(path := save("mine"))
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("blocks", "message"),
    [([], "no weather"), ([FIRST, FIRST], "within the one before"), ([FIRST, SECOND], "stations")],
)
def test_blocks_must_continue_one_another(tmp_path, blocks, message):
    with pytest.raises(ValueError, match=message):
        ccl.write_weather(blocks, tmp_path)
    assert not list(tmp_path.iterdir())
