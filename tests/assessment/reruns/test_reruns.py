"""Whatever a rerun takes from an earlier run, it must give what a fresh run does. That is the reference throughout."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import bayeshull
from bayeshull.assessment.folder import CHECKPOINTS_FOLDER
from benchmarks.unrounded import beta_gaps
from tests.ships import CONDITION, CRACK, inspection, make_ship, monitoring, readings, repair, survey, write_ship

NEW_DECK = repair(2019, "renew", zone="deck")


class Tasks(set):
    def __call__(self, task, share_done):
        self.add(task)

    @property
    def sampled(self):
        return {task.partition(":")[0] for task in self if ": sampling" in task}


@pytest.fixture(scope="module")
def surveys(box):
    """The first gauges only some members, so that others follow their prior."""
    rng = np.random.default_rng(0)
    return [survey(2008, readings(box, 0.6, rng)[::3]), survey(2015, readings(box, 1.1, rng))]


@pytest.fixture(scope="module")
def earlier(surveys, tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    bayeshull.assess(make_ship(folder, surveys)).write(folder / "out")
    return bayeshull.load_result(folder / "out")


def assert_same(result, fresh):
    assert result.summary | {"reused_stages": []} == fresh.summary
    for table in ("beta", "members", "spaces"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(fresh, table), check_exact=True)
    assert result.tree["free_variables"].to_dataset().equals(fresh.tree["free_variables"].to_dataset())


@pytest.mark.parametrize("changes", [{"repair": [NEW_DECK]}, {"loads": {"wave_factor": 0.9}}], ids=["repair", "loads"])
def test_a_change_that_the_surveys_do_not_bear_on_needs_no_sampling(tmp_path, surveys, earlier, changes):
    ship, tasks = make_ship(tmp_path, surveys, **changes), Tasks()
    result = bayeshull.assess(ship, earlier=earlier, progress=tasks)
    assert (tasks.sampled, result.summary["reused_stages"]) == (set(), [])
    assert_same(result, bayeshull.assess(ship))
    assert (result.beta.beta != earlier.beta.beta)[result.beta.age_years == 25].all()


def test_a_repair_between_the_surveys_samples_only_the_stage_after_it(tmp_path, surveys, earlier):
    tasks = Tasks()
    ship = make_ship(tmp_path, surveys, repair=[repair(2012, "recoat", zone="deck")])
    bayeshull.assess(ship, earlier=earlier, progress=tasks)
    assert tasks.sampled == {"2015-01-01"}


def test_a_stage_that_becomes_the_last_is_sampled_again_for_the_draws_that_were_not_kept(tmp_path, surveys, earlier):
    ship, tasks = make_ship(tmp_path, surveys[:1]), Tasks()
    result = bayeshull.assess(ship, earlier=earlier, progress=tasks)
    assert (tasks.sampled, result.summary["reused_stages"]) == ({"2008-01-01"}, ["prior"])
    assert_same(result, bayeshull.assess(ship))


@pytest.mark.slow
def test_a_late_repair_samples_neither_the_cracks_nor_the_loads_again(tmp_path, surveys):
    knm = np.random.default_rng(0).normal(1e5, 2e4, 12).round()
    voyages = pd.DataFrame({"date": pd.date_range("2010", periods=12, freq="MS").date, "still_water_knm": knm})
    records = [inspection(2012, ["D.1,web,S,found,8"], method="ndt-normal"), monitoring(voyages)]
    stated = {"records": records, "crack": [CRACK], "loads": {"condition": [CONDITION]}}
    bayeshull.assess(make_ship(tmp_path, surveys[:1], **stated), progress=(first := Tasks())).write(tmp_path / "out")
    assert {"2012-01-01: cracks: sampling", "2010-12-01: loads: sampling"} <= first

    ship, tasks = make_ship(tmp_path, surveys[:1], **stated, repair=[NEW_DECK]), Tasks()
    result = bayeshull.assess(ship, earlier=bayeshull.load_result(tmp_path / "out"), progress=tasks)
    assert tasks.sampled == set()
    assert_same(result, bayeshull.assess(ship))


def test_a_run_that_is_stopped_goes_on_from_the_stages_that_it_finished(run, tmp_path, surveys, earlier):
    path, checkpoints = write_ship(tmp_path, surveys), tmp_path / "out" / CHECKPOINTS_FOLDER

    def stop_before_the_end(task, share_done):
        if (task, share_done) == ("The whole assessment", 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bayeshull.assess(bayeshull.load_ship(path), progress=stop_before_the_end, checkpoints=checkpoints)
    (checkpoints / "stage-2015-01-01.npz").write_bytes(b"cut off")

    resumed = run("assess", path, "--out", tmp_path / "out", "--json")
    assert json.loads(resumed.out)["reused_stages"] == ["2008-01-01"]
    assert {line[:10] for line in resumed.err.splitlines() if ": sampling" in line} == {"2015-01-01"}
    assert_same(bayeshull.load_result(tmp_path / "out"), earlier)
    assert not checkpoints.exists()


@pytest.mark.slow
def test_with_nothing_changed_no_work_is_done_and_any_change_is_seen(run, tmp_path):
    path, out = write_ship(tmp_path), tmp_path / "out"

    def is_worked_out(*options):
        return "Writing to" in run("assess", path, "--out", out, *options).err

    first = run("assess", path, "--out", out)
    curves = (out / "beta.csv").read_bytes()
    assert run("assess", path, "--out", out).out == first.out
    assert not is_worked_out()
    assert json.loads((out / "summary.json").read_bytes()) == bayeshull.load_result(out).summary
    assert bayeshull.load_result(out).summary["reused_stages"] == ["prior"]

    (out / "beta.csv").write_text("edited", "utf-8")
    assert is_worked_out()
    assert (out / "beta.csv").read_bytes() == curves
    (out / "report.html").unlink()
    assert is_worked_out()
    assert is_worked_out("--fresh")
    assert is_worked_out("--seed", 1)
    write_ship(tmp_path, assessment={"date": datetime.date(2019, 1, 1)})
    assert is_worked_out("--seed", 1)
    # A result that a program put there is not that of the files.
    bayeshull.assess(bayeshull.load_ship(path), seed=2).write(out)
    assert is_worked_out("--seed", 1)


def test_the_whole_job_s_share_rises_to_one(tmp_path, surveys):
    shares = []

    def progress(task, share_done):
        shares.extend([share_done] if task == "The whole assessment" else [])

    bayeshull.assess(make_ship(tmp_path, surveys), progress=progress)
    assert (shares[0], shares[-1]) == (0, 1)
    assert np.diff(np.sort(shares)).max() < 0.35


def test_rounding_the_draws_leaves_beta_as_the_sampler_s_own_draws_give_it(tmp_path, surveys):
    gaps = beta_gaps(make_ship(tmp_path, surveys))
    assert 0 < max(gaps[name] for name in ("beta", "beta_lower", "beta_median", "beta_upper")) < 0.01


def test_the_command_says_that_a_stopped_run_will_go_on(run, tmp_path, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("bayeshull.assessment.folder.assess", interrupted)
    done = run("assess", write_ship(tmp_path), "--out", tmp_path / "out")
    assert done.code != 0
    assert "Run it again, and it goes on" in done.err


def test_a_plan_that_is_older_than_the_assessment_beside_it_is_pointed_out(run, tmp_path):
    path, stale = write_ship(tmp_path), "is of an earlier assessment"
    assert stale not in run("assess", path, "--out", tmp_path / "out").err
    (tmp_path / "out/plan.json").write_text("{}", "utf-8")
    assert stale not in run("assess", path, "--out", tmp_path / "out").err
    assert stale in run("assess", path, "--out", tmp_path / "out", "--seed", 1).err
