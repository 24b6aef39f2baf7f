import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bayeshull import InputError
from bayeshull._utils.writing import text_writer, write_files

RESULT = Path(__file__).parents[1] / "format-1/result.nc"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    write_files(tmp_path, {name: text_writer("earlier") for name in ("beta.csv", "result.nc", "summary.json")}, [])
    return contents(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGKILL.")
def test_a_run_killed_while_writing_leaves_the_earlier_result_whole(tmp_path, earlier):
    code = f"""
import os, pathlib, bayeshull
whole = pathlib.Path.write_bytes
def half(path, content):
    whole(path, content[: len(content) // 2] if path.name == "result.nc" else content)
    if path.name == "result.nc":
        os.kill(os.getpid(), 9)
pathlib.Path.write_bytes = half
bayeshull.load_result({str(RESULT)!r}).write({str(tmp_path)!r})
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == -signal.SIGKILL
    assert contents(tmp_path) == earlier


def test_a_full_disk_leaves_the_earlier_result_and_no_litter(tmp_path, earlier):
    def full(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"No space left.*as they were"):
        write_files(tmp_path, {"beta.csv": text_writer("new"), "result.nc": full}, [])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_a_file_that_cannot_be_replaced_puts_the_others_back(tmp_path, earlier, monkeypatch):
    replace = Path.replace

    def locked(path, target):
        if target.name == "summary.json":
            raise PermissionError(errno.EACCES, "In use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="In use"):
        write_files(tmp_path, {name: text_writer("new") for name in ("extra.csv", "beta.csv", "summary.json")}, [])
    assert contents(tmp_path) == earlier


def test_an_interrupt_waits_until_all_files_are_in_place(tmp_path, earlier, monkeypatch):
    replace = Path.replace

    def interrupted(path, target):
        signal.raise_signal(signal.SIGINT)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    # A shell starts its background jobs with interrupts ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_files(tmp_path, {name: text_writer("new") for name in earlier}, [])
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert set(contents(tmp_path).values()) == {b"new"}


def test_an_input_is_not_overwritten_through_a_link(tmp_path, earlier):
    (tmp_path / "readings.csv").hardlink_to(tmp_path / "beta.csv")
    with pytest.raises(InputError, match="this input would be overwritten"):
        write_files(tmp_path, {"beta.csv": text_writer("new")}, [tmp_path / "readings.csv"])


@pytest.mark.skipif(sys.platform == "win32", reason="Its permissions are no modes.")
def test_files_are_staged_in_a_folder_as_open_as_any_other(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    modes = []
    write_files(tmp_path, {"a": lambda path: (path.touch(), modes.append(path.parent.stat().st_mode))}, [])
    (tmp_path / "plain").mkdir()
    assert modes == [(tmp_path / "plain").stat().st_mode]


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    """`tempfile` takes Windows' refusal for a name that is taken, and goes on trying others."""
    tries, mkdir = [], Path.mkdir

    def refuse(path, *arguments, **options):
        if path != tmp_path:
            tries.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        mkdir(path, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(InputError, match="cannot write there"):
        write_files(tmp_path, {"a": text_writer("a")}, [])
    assert len(tries) == 1


def test_numba_is_kept_from_trying_a_package_folder_that_cannot_be_written(tmp_path, monkeypatch):
    from bayeshull._utils import kernels

    monkeypatch.setattr(kernels.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernels.os, "environ", {"LOCALAPPDATA": str(tmp_path)})
    kernels.cache_elsewhere_if_read_only(tmp_path)
    assert (kernels.config.CACHE_DIR, list(tmp_path.iterdir())) == ("", [])
    kernels.cache_elsewhere_if_read_only(tmp_path / "absent")
    assert Path(kernels.config.CACHE_DIR).is_relative_to(tmp_path)


def test_a_console_with_no_beta_spells_it_out():
    shown = subprocess.run(
        [sys.executable, "-m", "bayeshull", "assess", "--help"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert b"beta" in shown.stdout
