"""Pipes, signals and protected files, and options that would be passed over."""

import ast
import errno
import io
import os
import re
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import ccl
from ccl._support import limits
from ccl.rainfall import write_table
from tests.cli.shell import (
    CCL,
    ENDLESS,
    FIT,
    drafts,
    finish,
    shell,
    started,
    wait_until,
    write_rain,
)
from tests.cli.test_commands import call

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell and signals")
SIMULATE = "simulate m.json --seasons 2"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_rain()
    assert call(f"{FIT} -o m.json") == 0
    capsys.readouterr()


@pytest.fixture
def no_work(monkeypatch):
    def fail(*args, **keywords):
        pytest.fail("the work began")

    for name in ("fit_model", "simulate_seasons", "fill_record", "synthetic_network"):
        monkeypatch.setitem(vars(ccl), name, fail)
    monkeypatch.setattr("ccl.evaluation.cross_validation.run_jobs", fail)


def refusal(command, capsys):
    assert call(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    return line


CLOSED_PIPE = "import os; r, w = os.pipe(); os.close(r); os.dup2(w, 1); os.dup2(w, 2)"


@posix
@pytest.mark.parametrize(
    "command",
    [
        f"{FIT} --max-iter 2 -o new",
        "forecast m.json rain.csv -o week.csv --outlook new",
        "forecast m.json rain.csv -o /dev/stdout --outlook new",
        "compare rain.csv --models chains --jobs 1 -q --scores new",
    ],
)
@pytest.mark.slow
def test_files_are_written_though_nobody_reads_the_text(command):
    assert shell(f"PYTHONUNBUFFERED=1 {CCL} {command}", CLOSED_PIPE)[0] == 0
    assert Path("new").exists()


@posix
def test_closed_streams_are_no_failure():
    assert shell(f"{CCL} {FIT} -o new >&- 2>&-")[0] == 0
    assert Path("new").read_bytes() == Path("m.json").read_bytes()


def test_a_closed_pipe_on_windows(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    assert call("forecast m.json rain.csv -o week.csv --outlook new") == 0
    assert Path("new").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_results_that_do_not_fit_on_the_disk_are_an_error():
    status, _, err = shell(f"{CCL} score m.json rain.csv > /dev/full")
    assert (status, err) == (2, "ccl score: error: standard output: No space left on device\n")


@posix
@pytest.mark.parametrize("output", ["/dev/stdout >>", "/dev/fd/3 3>>", "/dev/stdout | cat >>"])
def test_an_open_file_gets_the_table_and_nothing_else(output):
    Path("all.csv").write_text("earlier\n")
    assert call(f"{SIMULATE} -o s.csv") == shell(f"{CCL} {SIMULATE} -o {output} all.csv")[0] == 0
    assert Path("all.csv").read_text() == "earlier\n" + Path("s.csv").read_text()


SIGNAL_AT_IMPORT = """
import signal, sys
class Hook:
    def find_spec(self, name, *rest):
        if name == {!r}:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Hook())
"""


@posix
@pytest.mark.parametrize("module", ["numpy", "ccl.cli.options", "pandas"])
@pytest.mark.parametrize("program", ["-m ccl", "bin/ccl"])
@pytest.mark.slow
def test_ctrl_c_during_start_up_is_quiet(program, module):
    Path("bin").mkdir()
    Path("bin/ccl").write_text("import sys\nfrom ccl.cli import main\nsys.exit(main())")
    line = f"exec {CCL.replace('-m ccl', program)} {FIT} -o new"
    status, _, err = shell(line, SIGNAL_AT_IMPORT.format(module))
    assert status == 130
    assert err in ("", "ccl fit: interrupted\n")


@posix
def test_other_programs_keep_their_ctrl_c():
    Path("mine").mkdir()
    Path("mine/__init__.py").write_text("import ccl")
    Path("mine/__main__.py").write_text("import signal; print(signal.getsignal(signal.SIGINT))")
    assert "default_int_handler" in shell(CCL.replace("-m ccl", "-m mine ccl"))[1]


SIGNAL_TWICE_BESIDE_A_DRAFT = """
import os, pathlib, signal
def fsync(file, unlink=pathlib.Path.unlink):
    pathlib.Path.unlink = lambda *a, **k: (signal.raise_signal(signal.{0}), unlink(*a, **k))
    signal.raise_signal(signal.{0})
os.fsync = fsync
"""


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.slow
def test_a_signal_leaves_no_draft(name):
    Path("s.csv").write_text("earlier")
    result = shell(f"exec {CCL} {SIMULATE} -o s.csv", SIGNAL_TWICE_BESIDE_A_DRAFT.format(name))
    assert result == (128 + getattr(signal, name), "", "ccl simulate: interrupted\n")
    assert (drafts(), Path("s.csv").read_text()) == ([], "earlier")


@posix
def test_an_ignored_signal_stays_ignored():
    line = f"trap '' HUP; exec {CCL} {SIMULATE} -o s.csv"
    assert shell(line, SIGNAL_TWICE_BESIDE_A_DRAFT.format("SIGHUP"))[0] == 0


SIGNAL_IN_AN_OPEN_FILE = """
import signal
from ccl.files.netcdf import writing
writing._append = lambda *args: signal.raise_signal(signal.SIGINT)
"""


@posix
def test_ctrl_c_while_netcdf_is_written():
    pytest.importorskip("netCDF4")
    result = shell(f"exec {CCL} {SIMULATE} -o s.nc", SIGNAL_IN_AN_OPEN_FILE)
    assert result == (130, "", "ccl simulate: interrupted\n")
    assert not drafts() + list(Path().glob("*.nc"))


WORKERS_LINGER = """
import os, sys, time
if any("popen_loky" in word for word in sys.orig_argv):
    class Hook:
        def find_spec(self, name, *rest):
            if name == "ccl":
                open(f"{os.getpid()}.worker", "w").close()
                time.sleep(600)
    sys.meta_path.insert(0, Hook())
"""


@posix
@pytest.mark.parametrize("how", ["ctrl-c", "terminate", "kill a worker"])
@pytest.mark.slow
def test_worker_processes_end_with_the_command(how):
    line = f"exec {CCL} compare rain.csv --models hmm-ci --states 2 {ENDLESS} --jobs 2 -q"
    with started(line, WORKERS_LINGER) as child:
        wait_until(lambda: list(Path().glob("*.worker")))
        if how == "ctrl-c":
            os.killpg(child.pid, signal.SIGINT)
        elif how == "terminate":
            child.terminate()
        else:
            os.kill(int(next(Path().glob("*.worker")).stem), signal.SIGKILL)
        status, _, err = finish(child)  # The pipes close when the last worker has gone.
    assert status == {"ctrl-c": 130, "terminate": 143, "kill a worker": 2}[how]
    assert len(err.splitlines()) == 1, err


@pytest.mark.parametrize(
    ("command", "name"),
    [(f"{FIT} -o kept", "kept"), (f"{SIMULATE} -o kept", "kept"), ("demo -o .", "model.json")],
)
def test_a_write_protected_output_is_refused_before_the_work(command, name, no_work, capsys):
    Path(name).write_text("precious")
    Path(name).chmod(0o444)
    assert f"{name}: write-protected" in refusal(command, capsys)
    with pytest.raises(PermissionError, match="write-protected"):
        ccl.load("m.json").save(name)
    assert (Path(name).read_text(), drafts()) == ("precious", [])


@posix
@pytest.mark.parametrize("output", ["link.csv", "/dev/fd/987"])
def test_an_output_that_leads_nowhere_is_refused_before_the_work(output, no_work, capsys):
    Path("link.csv").symlink_to("gone/s.csv")
    assert output in refusal(f"{SIMULATE} -o {output}", capsys)


@pytest.mark.parametrize(
    "command", [f"{SIMULATE} -o m2", "compare rain.csv --models chains --cache ."]
)
def test_a_folder_that_takes_no_draft_is_refused_before_the_work(
    command, no_work, monkeypatch, capsys
):
    def touch(path):
        raise OSError(errno.EROFS, "Read-only file system")

    Path("m2").touch()
    monkeypatch.setattr(Path, "touch", touch)
    assert "Read-only file system" in refusal(command, capsys)


def test_a_missing_library_is_named_before_the_work(no_work, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "ccl-hmm[netcdf]" in refusal(f"{SIMULATE} -o s.nc", capsys)


def test_draws_that_could_not_be_written_are_refused_before_the_work(no_work, monkeypatch, capsys):
    monkeypatch.setattr(limits, "memory_limit", lambda: 1e8)
    assert "fewer --draws" in refusal("fill m.json rain.csv --draws 10000 -o f.csv", capsys)


def test_more_seasons_than_a_disk_holds_are_refused_before_the_work(monkeypatch, capsys):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1e4))
    for name in ("s.csv", "s.csv.gz"):
        assert "fewer --seasons" in refusal(f"simulate m.json --seasons 10000 -o {name}", capsys)


def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(no_work, monkeypatch, capsys):
    def locked(path, mode="r", *args, original=Path.open, **keywords):
        if path.name == "s.csv" and mode != "r":
            raise PermissionError(errno.EACCES, "Permission denied")
        return original(path, mode, *args, **keywords)

    Path("s.csv").touch()
    monkeypatch.setattr(Path, "open", locked)
    assert "s.csv: in use" in refusal(f"{SIMULATE} -o s.csv", capsys)


def test_a_result_is_kept_if_its_output_was_opened_meanwhile(monkeypatch, capsys):
    def locked(draft, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    assert call(f"{SIMULATE} -o s.csv") == 0
    monkeypatch.setattr(Path, "replace", locked)
    kept = refusal(f"{SIMULATE} -o s.csv", capsys).partition("the result is kept as ")[2]
    assert Path(kept).read_bytes() == Path("s.csv").read_bytes()
    assert not drafts()


def test_wildcards_are_expanded(capsys):
    amounts = ccl.read_rainfall("rain.csv").amounts
    Path("a[1]").mkdir()
    for station in amounts:
        write_table(amounts[[station]], f"a[1]/{station}.csv")
    assert call("inspect 'a[1]/*.csv' -o joined.csv") == 0
    pd.testing.assert_frame_equal(ccl.read_rainfall("joined.csv").amounts, amounts)
    assert "also an input" in refusal("inspect r?in.csv -o rain.csv", capsys)
    assert "*.none: No such file" in refusal("inspect *.none", capsys)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{FIT} --covariates '' -o new", "--covariates is empty"),
        ("compare rain.csv --models ''", "--models is empty"),
        ("inspect ''", "DATA is empty"),
        pytest.param("inspect rain.csv --json -o /dev/stdout", "both standard output", marks=posix),
    ],
)
def test_an_option_that_would_be_passed_over_is_refused(command, message, no_work, capsys):
    assert message in refusal(command, capsys)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast m.json rain.csv --days=3 --outlook new", "--days applies only to --output"),
        (f"{SIMULATE} --day-first -o new", "--day-first applies only to --covariates"),
        (f"{FIT} --stations a.csv --stations b.csv -o new", "--stations is given more than once"),
        pytest.param(
            f"{FIT} --restarts 1 --scheduler 127.0.0.1:0 -o new",
            "there is only one",
            marks=pytest.mark.slow,  # It waits for the scheduler.
        ),
        ("compare rain.csv --models wilks --holes 0.1", "--holes does not apply to wilks"),
    ],
)
def test_an_option_without_effect_is_warned_of(command, message, capsys):
    """Scripts for earlier releases may have such options, so they are no error."""
    call(command)
    assert any(
        line.startswith("warning:") and message in line
        for line in capsys.readouterr().err.splitlines()
    )


def test_a_model_that_cannot_draw_refuses_draws(capsys):
    assert call("fit rain.csv --model logistic -o m.json") == 0
    capsys.readouterr()
    assert refusal("fill m.json rain.csv --draws 2 -o f.csv", capsys).endswith("leave out --draws")
    model = ccl.load("m.json")
    with pytest.raises(ccl.ArgumentError, match="leave out n_draws"):
        ccl.fill_record(model, ccl.prepare_for(model, ccl.read_rainfall("rain.csv")), n_draws=2)


def test_the_library_names_no_flag():
    package = Path(ccl.__file__).parent
    for path in set(package.rglob("*.py")) - set(package.glob("cli/**/*.py")):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
        assert not [text for text in texts if re.search(r"(^|[ `])--[a-z]+\b(?!:)", str(text))], (
            path
        )
