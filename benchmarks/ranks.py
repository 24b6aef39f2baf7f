"""Simulation-based calibration (Talts et al. 2018) of the corrosion, crack and load models.

    python -m benchmarks.ranks [corrosion] [cracks] [loads]

Each ship is drawn from the priors by `simulate`, written to files, read back and fitted as `assess` would. If all
of that is right, the truth's rank among the draws is uniform. The plots go to docs/.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.bayes.corrosion.checks.space_condition import mean_loss_mm
from bayeshull.report.plots.style import BLUE, GREY, add_title, new_figure, tidy
from tests.ships import (
    CONDITION,
    CRACK,
    NO_CORROSION,
    TANKS_SECTION,
    WING_TANK,
    grades,
    inspection,
    make_ship,
    monitoring,
    survey,
)

SHIPS, BINS = 100, 8
LAST_YEARS = 25


def corrosion_ship(folder):
    """Three tanks. Two surveys, and between them one of findings with an unknown POI, and one of the coating."""
    members = make_ship(folder, section_csv=TANKS_SECTION).section.members
    rows = [f"{','.join(member.key)},{member.as_built_mm}" for member in members[::3] for _ in range(2)]
    findings = {"reporting": "findings", "probability_of_inspection": {"dist": "beta", "mean": 0.5, "sd": 0.15}}
    surveys = [survey(2008, rows), survey(2012, rows[:2], detection_threshold_mm=0.8, **findings), survey(2015, rows)]
    graded = grades(2010, ["wing,P,good", "wing,S,good", "centre tank,C,good"])
    return make_ship(folder, surveys, TANKS_SECTION, records=[graded], space=[WING_TANK])


def crack_ship(folder):
    rows = [f"D.{number},web,S,nothing found," for number in range(1, 5)]
    return make_ship(
        folder,
        corrosion=NO_CORROSION,
        crack=[CRACK],
        records=[inspection(year, rows, method="ndt-normal") for year in (2008, 2014)],
    )


def load_ship(folder):
    """Two years of weekly maxima, and twelve voyages."""
    weeks, voyages = (
        pd.date_range("2010-01-01", periods=count, freq=step).date for count, step in ((104, "7D"), (12, "60D"))
    )
    records = [
        monitoring(pd.DataFrame({"date": weeks, "wave_knm": 150_000}), block_hours=84.0),
        monitoring(pd.DataFrame({"date": voyages, "still_water_knm": 100_000})),
    ]
    return make_ship(folder, corrosion=NO_CORROSION, loads={"condition": [CONDITION]}, records=records)


def corrosion_pairs(stage, simulation, truth):
    draws = stage.posterior
    for name in (
        "member_spread",
        "member_noise",
        "gauge_error_mm",
        "roughness",
        "coating_spread",
        "steady_share",
        "drift_trend",
        "deck.coating_life_years",
        "coating_life_factor",
        "space_coating_spread",
        "space_height_spread",
        "space_rate_spread",
        "worse_face_weight",
        "sound_coat_rate_mm_per_year",
        "plate_rolling_offset_mm",
    ):
        yield name, draws.parameter.sel(parameter_name=name), truth[name]
    yield "deck.long_term_depth_mm", draws.magnitude.sel(group="deck"), truth["deck.long_term_depth_mm"]
    yield "hull.rate_mm_per_year", draws.magnitude.sel(group="hull"), truth["hull.rate_mm_per_year"]
    for title, name in (
        ("The last survey's bias_mm", "2015-01-01.csv.bias_mm"),
        ("probability_of_inspection", "2012-01-01.csv.probability_of_inspection.default"),
    ):
        yield title, draws.parameter.sel(parameter_name=f"simulated-{name}"), truth[name[:4] + name[10:]]
    for title, member, age_years in (
        ("A gauged member at 15 years", 0, 15),
        ("The same at 25", 0, 25),
        ("An ungauged member at 15", 1, 15),
    ):
        true_mm = simulation.true_members.query(f"age_years == {age_years}").thickness_mm.iloc[member]
        yield title, stage.hull_draws.corrosion.thickness_mm(age_years)[:, member], true_mm
    true_mm = simulation.true_spaces.query("age_years == 15").loss_mm.iloc[0]
    yield "A tank's mean loss at 15", mean_loss_mm(stage.hull_draws.corrosion, 15.0)[:, 0], true_mm


def crack_pairs(stage, simulation, truth):
    for trait in stage.posterior.crack_trait.to_numpy():
        yield (
            f"The detail's {trait}",
            stage.posterior.crack_detail.sel(crack_trait=trait),
            truth[f"deck webs.{trait}_score"],
        )
    for age_years in (13, 18):
        sizes_mm, true_mm = (
            stage.hull_draws.cracks.at(age_years)[0],
            simulation.true_cracks.query(f"age_years == {age_years}").size_mm,
        )
        yield f"One site's crack at {age_years} years", sizes_mm[:, 0], true_mm.iloc[0]
        yield f"The largest crack at {age_years}", sizes_mm.max(axis=1), true_mm.max()


def load_pairs(stage, simulation, truth):
    for moment in stage.posterior.moment.to_numpy():
        for key in ("mean", "sd"):
            yield (
                f"The {key} of {moment.partition('.')[2]}",
                stage.posterior[f"load_{key}_knm"].sel(moment=moment),
                truth[f"{moment}.{key}"],
            )


MODELS = {
    "corrosion": (corrosion_ship, corrosion_pairs),
    "cracks": (crack_ship, crack_pairs),
    "loads": (load_ship, load_pairs),
}


def ranks(model, count, folder):
    """A row for each ship, with each truth's rank as a share. Ties, as of cracks not begun, are broken at random."""
    make, pairs = MODELS[model]
    template, rows = make(folder / "template"), []
    for seed in range(count):
        simulation, rng = bayeshull.simulate(template, seed=seed), np.random.default_rng(seed)
        simulation.write(folder / "drawn")
        stages = Stages(bayeshull.load_ship(folder / "drawn" / "ship.toml"), seed, LAST_YEARS)
        stage = stages.fit(stages.dates[-1], silent)
        betas = stage.hull_draws.reliability(np.array([20.0])).beta
        found = [
            *pairs(stage, simulation, simulation.true_parameters.set_index("parameter").value),
            ("β at 20 years", betas, simulation.true_beta.beta[20]),
        ]
        row = {"trusted": stage.diagnostics is None or stage.diagnostics.trusted}
        for name, draws, true in found:
            is_tied = np.isclose(draws, true, rtol=1e-6, atol=0)
            below = np.sum((np.asarray(draws) < true) & ~is_tied)
            row[name] = (below + rng.uniform(0, is_tied.sum() + 1)) / (is_tied.size + 1)
        rows.append(row)
    return pd.DataFrame(rows)


def uniformity(table):
    """The p-value of Kolmogorov and Smirnov's test, for each quantity."""
    return table.drop(columns="trusted").apply(lambda ranks: stats.kstest(ranks, "uniform").pvalue)


def rank_figure(model, table):
    tested, figure = uniformity(table), new_figure(10, 0.9 + 1.7 * -(-(table.shape[1] - 1) // 4))
    add_title(figure, f"Ranks of the truth among the draws: {model}, {len(table)} simulated ships")
    for number, (name, p_value) in enumerate(tested.items(), start=1):
        axes = figure.add_subplot(-(-len(tested) // 4), 4, number)
        axes.axhspan(
            *stats.binom.interval(0.99, len(table), 1 / BINS), color=GREY, alpha=0.25, lw=0, label="99% of uniform bins"
        )
        axes.hist(table[name], np.linspace(0, 1, BINS + 1), color=BLUE, rwidth=0.8, label="Ships")
        axes.set_title(f"{name}\np = {p_value:.2f}", fontsize=9)
        axes.tick_params(labelsize=8)
        tidy(axes)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    for name in sys.argv[1:] or MODELS:
        with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1, "blas"):
            found = ranks(name, SHIPS, Path(scratch))
        inside = found.drop(columns="trusted").apply(lambda ranks: ranks.between(0.05, 0.95).mean())
        print(
            f"{name}: {found.trusted.sum()} of {SHIPS} trusted",
            pd.DataFrame({"p": uniformity(found), "in 90%": inside}).round(3),
            sep="\n",
        )
        rank_figure(name, found).savefig(Path(__file__).parents[1] / "docs" / f"ranks-{name}.png", dpi=90)
