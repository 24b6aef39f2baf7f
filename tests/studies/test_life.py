import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import stats

import bayeshull
from bayeshull._utils.bundled import PATROL_BOAT
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.strength import hughes_pressure
from tests.ships import make_ship

BOAT = tomllib.loads(PATROL_BOAT.read_text("utf-8"))


def written(folder, content):
    (folder / "boat.toml").write_text(tomli_w.dumps(content))
    return folder / "boat.toml"


def test_the_patrol_boat_has_the_lives_of_a_second_implementation(run, tmp_path):
    found = pd.DataFrame(json.loads(run("life", "--json", "--out", tmp_path).out)["lives"])
    found = found[found.schedule == "after 1, then every 2 years"].set_index(["mode", "parts"]).survival
    assert found["plating", "independent"] == pytest.approx(0.806, abs=0.005)
    assert found["plating", "correlated"] == pytest.approx((1 - 0.0623) * (1 - 0.0862) ** 7, abs=0.003)
    assert [found["fatigue", "independent"], found["fatigue", "correlated"]] == pytest.approx([0.21, 0.9795], abs=0.002)
    curves = pd.read_csv(tmp_path / "life.csv")
    assert (curves.groupby(["schedule", "mode", "parts"]).pf.diff().dropna() >= 0).all()


def test_metric_keys_give_the_same_life(tmp_path):
    def metric(table):
        units = {"in": ("mm", 25.4), "psi": ("kpa", 6.894757), "ksi": ("mpa", 6.894757)}
        split = {key: key.rpartition("_") for key in table}
        return {key: value for key, value in table.items() if split[key][2] not in units} | {
            f"{stem}_{units[unit][0]}": table[key] | {"mean": table[key]["mean"] * units[unit][1]}
            for key, (stem, _, unit) in split.items()
            if unit in units
        }

    plating = metric(BOAT["plating"]) | {"case": [metric(case) for case in BOAT["plating"]["case"]]}
    found, expected = (
        bayeshull.service_life(path).curves.pf for path in (written(tmp_path, BOAT | {"plating": plating}), PATROL_BOAT)
    )
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-4)


def test_a_posterior_s_thickness_gives_the_life_of_a_plain_loop(tmp_path):
    assessment = bayeshull.assess(make_ship(tmp_path))
    case = {
        "name": "slam",
        "time_share": 0.01,
        "record_s": 10,
        "pressure_kpa": {"dist": "normal", "mean": 90, "sd": 90},
    }
    sizes = {"width_mm": 800, "length_mm": 2500, "yield_mpa": 315, "young_modulus_mpa": 206_000}
    model = {
        "name": "Bottom",
        "design_life_years": 30,
        "horizon_years": 35,
        "plating": sizes | {"count": 10, "failures": 2, "hours_per_year": 5000, "case": [case]},
        "schedule": [{"interval_years": 5}],
    }
    found = bayeshull.service_life(written(tmp_path, model), assessment=assessment, member="B S").summary["lives"][0]

    hull_draws, start_years, lasting = stored_hull_draws(assessment.tree), assessment.summary["age_years"], 1.0
    corrosion, member = (
        hull_draws.corrosion.extended(35, np.random.default_rng([0])),
        hull_draws.ship.section.member_index["B", "plate", "S"],
    )
    for begin, end in ((start_years, start_years + 5), (start_years + 5, start_years + 10), (start_years + 10, 30)):
        thickness_mm = corrosion.thickness_mm(end)[:, member]
        limit_kpa = 1e3 * hughes_pressure(
            2, thickness=thickness_mm, width=800, length=2500, yield_stress=315, young_modulus=206e3
        )
        reach = np.sqrt(2 * np.log((end - begin) * 5000 * 3.6))
        mode = reach - np.log(4 * np.pi * reach**2 / 2) / (2 * reach)
        lasting *= stats.binom.cdf(1, 10, stats.gumbel_r.sf(limit_kpa, 90 + 90 * mode, 90 / reach))
    assert 0.05 < lasting.mean() < 0.95
    assert [found["survival"], found["survival_upper"]] == pytest.approx(
        [lasting.mean(), np.quantile(lasting, 0.95)], abs=0.01
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thickness_mm": 4.0}, "second unit"),
        ({"failures": 40}, "more than the count"),
        ({"width_inch": 4.0}, "Did you mean 'width_in'"),
        ({"young_modulus_ksi": 29.8}, "Check their units"),
        ({"hours_per_year": 0.1}, "records or more"),
    ],
)
def test_a_bad_model_is_refused_with_its_cure(run, tmp_path, changes, message):
    done = run("life", written(tmp_path, BOAT | {"plating": BOAT["plating"] | changes}))
    assert done.code == 2
    assert message in done.err
