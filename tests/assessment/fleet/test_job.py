"""Many ships at once, in local processes and on a real Dask scheduler that these tests start on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayeshull
from bayeshull import CalculationError
from bayeshull._utils.workers import workers_for
from bayeshull._utils.writing import file_stems
from tests.ships import readings, survey, write_ship

pytestmark = pytest.mark.slow

LOSSES_MM = {"Sound": 0.5, "Worn <b>": 3.0, "Middling": 1.5}
FOLDERS = ("worn-b", "middling", "sound")


@pytest.fixture(scope="module")
def ships(box, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("ships"), np.random.default_rng(0)
    return [
        write_ship(folder / str(number), [survey(2015, readings(box, loss_mm, rng))], name=name)
        for number, (name, loss_mm) in enumerate(LOSSES_MM.items())
    ]


@pytest.fixture(scope="module")
def local(ships, tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    bad = write_ship(tmp_path_factory.mktemp("bad"), [survey(2015, ["D9,plate,P,12"])], name="Bad")
    return out, bayeshull.assess_fleet([bad, *ships], out, seed=3)


def test_the_worst_comes_first_and_a_bad_ship_stops_no_other(own_seeds, local, ships):
    out, result = local
    table = pd.read_csv(out / "fleet.csv")
    assert list(table.columns) == [
        "ship",
        "beta",
        "beta_lower",
        "beta_upper",
        "target_age_years",
        "status",
        "section",
        "class",
    ]
    assert table.ship[:3].tolist() == ["Worn <b>", "Middling", "Sound"]
    assert table.status.tolist() == [*np.where(table.beta[:3] < 3.09, "below target", "ok"), "bad input"]
    assert np.isnan(table.beta[3])
    assert not result.trusted
    alone = bayeshull.assess(bayeshull.load_ship(ships[0]), seed=3).summary
    assert table.beta[2] == pytest.approx(alone["beta"], abs=1e-7)
    page = (out / "fleet.html").read_text(encoding="utf-8")
    assert page.index("could not be assessed") < page.index("Worn &lt;b&gt;") < page.index("Sound")
    assert all(words in page for words in ("Worn &lt;b&gt;", "2015.csv, line 2", 'href="sound/report.html"'))


def test_a_rerun_does_only_what_has_changed_or_is_damaged(run, local, ships, tmp_path):
    out = shutil.copytree(local[0], tmp_path / "out")
    changed = shutil.copytree(ships[2].parent, tmp_path / "moved") / "ship.toml"
    changed.write_text(changed.read_text("utf-8").replace("date = 2018", "date = 2020"))
    (out / "worn-b" / "beta.csv").write_text("cut short")
    done = run("fleet", *ships[:2], changed, tmp_path / "missing.toml", "--out", out, "--seed", 3, "--json")
    assert done.code == 2
    assert "no such file" in done.err
    rows = {ship["ship"]: ship for ship in json.loads(done.out)["ships"]}
    assert [rows[name]["skipped"] for name in LOSSES_MM] == [True, False, False]
    assert rows["Middling"]["date"] == "2020-01-01"
    assert (out / "worn-b" / "beta.csv").read_bytes() == (local[0] / "worn-b" / "beta.csv").read_bytes()


def test_a_process_that_dies_fails_its_own_task_only():
    with workers_for(None, 1) as workers:
        with pytest.raises(CalculationError, match="killed"):
            workers.run(os._exit, 1)
        assert workers.run(abs, -2) == 2


def test_folders_differ_and_stay_inside():
    stems = file_stems(["MV Ålesund", "mv ålesund", "../..", "A/B", "Aux"])
    assert len(set(stems)) == 5
    assert stems[2:4] == ["ship", "a-b"]
    assert stems[4].startswith("aux-"), "Windows keeps that name for a device"


@pytest.fixture
def cluster(tmp_path):
    """The commands of docs/fleets.md. With no nanny, a worker that is killed stays dead."""
    distributed = pytest.importorskip("distributed")
    file, quiet = (
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )

    def start(*arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *quiet, "--scheduler-file", file], cwd=tmp_path
        )

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny", "--name", str(number)) for number in (1, 2)]
    try:
        with distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("kills_a_worker", [False, True])
def test_dask_gives_the_local_numbers(local, ships, cluster, tmp_path, kills_a_worker):
    """The ships' files are gone before any worker starts on them, so it cannot have read them from the disk."""
    client, processes = cluster
    copies = [shutil.copytree(ship.parent, tmp_path / "ships" / ship.parent.name) / ship.name for ship in ships]

    def remove_files(task, share_done):
        shutil.rmtree(tmp_path / "ships", ignore_errors=True)

    with ThreadPoolExecutor(1) as pool:
        options = {"scheduler": client.scheduler.address, "seed": 3, "progress": remove_files}
        job = pool.submit(bayeshull.assess_fleet, copies, tmp_path / "out", **options)
        if kills_a_worker:
            while not all(client.processing().values()):
                assert not job.done()
                time.sleep(0.1)
            time.sleep(1)
            processes[1].kill()
        assert job.result(timeout=600).trusted
    assert len(client.nthreads()) == 2 - kills_a_worker
    pd.testing.assert_frame_equal(job.result().table, local[1].table[:3], check_exact=True)
    for name in (f"{folder}/{file}" for folder in FOLDERS for file in ("beta.csv", "members.csv")):
        assert (tmp_path / "out" / name).read_bytes() == (local[0] / name).read_bytes()


def test_a_scheduler_and_processes_are_not_given_together(run, ships, tmp_path):
    done = run("fleet", *ships, "--out", tmp_path, "--scheduler", "tcp://127.0.0.1:1", "--processes", 2)
    assert done.code == 2
    assert "one of the two" in done.err
