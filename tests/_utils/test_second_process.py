import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from bayeshull._utils.second_process import begun_aside


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)


def process_number_unless_elsewhere(home):
    return os.getpid() if os.getpid() == home else os._exit(1)


def interrupted_unless_at(home):
    if os.getpid() != home:
        raise KeyboardInterrupt


def test_the_work_is_done_in_another_process_whatever_lies_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit", "utf-8")
    monkeypatch.setattr(sys, "path", [str(Path(folder).resolve()) for folder in sys.path])
    monkeypatch.chdir(tmp_path)
    with begun_aside(os.getpid) as result:
        assert result() != os.getpid()


def test_more_than_a_pipe_holds_goes_there_and_back():
    values = np.random.default_rng(0).random(1_000_000)
    with begun_aside(partial(np.negative, values)) as result:
        assert np.array_equal(result(), -values)


@pytest.mark.parametrize("fault", ["dies", "cannot be pickled", "no interpreter"])
def test_what_the_other_process_fails_at_is_done_here(fault, monkeypatch, tmp_path):
    work = partial(process_number_unless_elsewhere, os.getpid())
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with begun_aside((lambda: os.getpid()) if fault == "cannot be pickled" else work) as result:
        assert result() == os.getpid()


def test_an_error_in_the_work_is_raised_as_it_is():
    with begun_aside(partial(int, "a")) as result, pytest.raises(ValueError, match="invalid literal"):
        result()


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is no signal there")
def test_work_that_is_interrupted_there_is_not_begun_again_here():
    with begun_aside(partial(interrupted_unless_at, os.getpid())) as result, pytest.raises(KeyboardInterrupt):
        result()


def test_an_interrupt_leaves_no_process_behind(monkeypatch):
    started, start = [], subprocess.Popen

    class Watched(start):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Watched)
    with pytest.raises(KeyboardInterrupt), begun_aside(partial(time.sleep, 60)):
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0)
