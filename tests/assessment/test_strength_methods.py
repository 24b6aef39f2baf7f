"""ISUM and the model factor, from the ship file to the result."""

import datetime
import json
import re

import numpy as np
import pytest

import bayeshull
from bayeshull import InputError, strength
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER
from bayeshull.ship.strength_terms import BENCHMARK_FACTORS
from tests.ships import CONDITION, CRACK, EXACT, make_ship, write_ship

LOADS = {"condition": [CONDITION]}
STEADY = {group: {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1} for group in ("deck", "hull")}
ISUM = {"method": "isum", "initial_deflection": "slight", "residual_stress": "average"}


def against(warnings):
    return [warning for warning in warnings if warning.startswith("The evidence is against")]


def test_assess_takes_its_capacity_from_isum_with_the_files_settings(tmp_path):
    ship = make_ship(tmp_path, strength=ISUM, corrosion=STEADY, corrosion_model=EXACT, loads=LOADS)
    result = bayeshull.assess(ship)
    levels = {key: value for key, value in ISUM.items() if key != "method"}
    expected_knm = strength.isum_moment_knm(ship.section, "sagging", ship.section.as_built_mm - 2, **levels)
    found_knm = result.tree["reliability"]["sagging_knm"].sel(age_years=20)
    assert float(found_knm.median()) == pytest.approx(expected_knm, rel=0.002)
    assert not against(result.summary["warnings"])


def test_a_ship_with_cracks_is_assessed_stored_and_planned_by_isum(tmp_path):
    plan = {"dock_date": datetime.date(2020, 1, 1)}
    cracked, intact = (
        bayeshull.assess(make_ship(tmp_path / name, strength=ISUM, loads=LOADS, plan=plan, **cracks))
        for name, cracks in (("cracked", {"crack": [CRACK]}), ("intact", {}))
    )
    lost = 1 - cracked.tree["reliability"]["hogging_knm"] / intact.tree["reliability"]["hogging_knm"]
    # Between every fifth year the intact ship is interpolated, to about the tolerance of the search for a peak.
    assert lost.sel(age_years=slice(0, None, 5)).min() >= 0
    assert lost.min() > -0.002
    assert 0.001 < lost.sel(age_years=25).mean() < 0.1
    cracked.write(tmp_path / "out")
    assert "units are our own derivation" in (tmp_path / "out/report.html").read_text("utf-8")
    assert bayeshull.plan(bayeshull.load_result(tmp_path / "out")).summary["budget"]["tonnes"] > 0


def test_a_ship_on_the_default_factor_is_told_the_beta_that_the_benchmark_would_give(tmp_path):
    default, benchmark = (
        bayeshull.assess(make_ship(tmp_path, strength=terms, loads=LOADS)).summary
        for terms in ({}, {"model_factor": "Benchmark"})
    )
    assert default["benchmark_factor"]["beta"] == pytest.approx(benchmark["beta"], abs=1e-3)
    assert benchmark["beta"] < default["beta"] - 0.2
    assert f"would be {default['benchmark_factor']['beta']:.2f}" in against(default["warnings"])[0]
    assert benchmark["benchmark_factor"] is None
    assert not against(benchmark["warnings"])


@pytest.mark.parametrize("method", BENCHMARK_FACTORS)
def test_each_method_has_its_own_benchmark_factor(tmp_path, method):
    factor = make_ship(
        tmp_path, strength={"model_factor": "benchmark", "method": method}
    ).settings.strength.model_factor
    assert (factor.mean, factor.sd / factor.mean) == pytest.approx(BENCHMARK_FACTORS[method])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"model_factor": "calibrated"}, 'strength.model_factor.*Write "benchmark"'),
        ({"model_factor": "benchmark", "method": "tested"}, "no benchmark for the tested method"),
        ({"residual_stress": "severe"}, "only ISUM takes residual_stress"),
        ({"method": "isum", "initial_deflection": "mean"}, "strength.initial_deflection.*average"),
    ],
)
def test_bad_terms_are_refused_by_name(tmp_path, terms, message):
    with pytest.raises(InputError, match=message):
        make_ship(tmp_path, strength=terms)


def test_strength_gives_isums_curve_and_its_failures(run, tmp_path):
    path = write_ship(tmp_path, strength={"method": "isum"})
    summary = json.loads(run("strength", path, "--loss-mm", 1, "--json", "--plot", tmp_path / "isum.png").out)
    sagging = summary["isum"]["sagging"]
    assert np.max(sagging["moment_knm"]) == pytest.approx(summary["sagging_knm"], rel=0.003)
    first = sagging["failures"][0]
    assert first["z_m"] > 9
    assert f"{first['member']} {first['side']}" in run("strength", path, "--loss-mm", 1).out
    assert (tmp_path / "isum.png").stat().st_size > 10_000


def test_strength_says_when_the_methods_disagree(run):
    tanker, bulk_carrier = (
        [text for text in json.loads(run("strength", path, "--json").out)["warnings"] if "usually gives" in text]
        for path in (bayeshull.EXAMPLE_TANKER, EXAMPLE_BULK_CARRIER)
    )
    assert tanker == []
    assert len(bulk_carrier) == 1
    assert re.match(r"The paik-mansour method gives (19|20)\.\d% less in hogging than smith", bulk_carrier[0])
