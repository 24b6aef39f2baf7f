import numpy as np
import pandas as pd
import pytest

import bayeshull
from bayeshull import CorrosionLaw, InputError
from bayeshull._utils.bundled import DATA
from bayeshull.calibration.corrosion.laws import chosen_laws

pytestmark = pytest.mark.slow

LOGARITHMIC = CorrosionLaw("logarithmic", lambda years, xp, knee_years: xp.log1p(years / knee_years), {"knee_years": 2})


def test_a_users_own_law_wins_on_data_that_follow_it(tmp_path):
    """Simulated: 1.5 ln(1 + t/3) mm, which a straight line cannot follow."""
    rng = np.random.default_rng(0)
    rows = [
        (group, f"m{member}", age, round(factor * 1.5 * np.log1p(age / 3) * rng.normal(1, 0.04), 3))
        for group in "ab"
        for member, factor in enumerate(rng.lognormal(0, 0.15, 10))
        for age in (1, 2, 4, 7, 10, 14)
    ]
    pd.DataFrame(rows, columns=["group", "member", "age_years", "loss_mm"]).to_csv(tmp_path / "losses.csv", index=False)
    (tmp_path / "places.csv").write_text("group,member,age_years\na,new,20\n")
    result = bayeshull.calibrate_corrosion(
        tmp_path / "losses.csv",
        ["linear", LOGARITHMIC],
        coating_life_years=0,
        predict=tmp_path / "places.csv",
        draws=500,
    )
    table = result.comparison.set_index("law")
    assert list(table.index) == ["logarithmic", "linear", "stacked"]
    assert table.elpd_loo.idxmax() == table.weight.idxmax() == "logarithmic"
    assert table.error_mm["linear"] > 2 * table.error_mm["stacked"]
    assert table.weight.sum() == pytest.approx(1)
    # Readings with a 4% error cannot score much better than a normal density of that width does.
    ideal = -np.mean(np.log(0.04 * np.array(rows)[:, 3].astype(float) * np.sqrt(2 * np.pi * np.e)))
    assert table.elpd_loo["logarithmic"] / len(rows) == pytest.approx(ideal, abs=0.35)
    assert result.parameters.query("parameter == 'knee_years'")["median"].to_numpy() == pytest.approx(3, rel=0.3)
    assert result.predictions.loss_mm[0] == pytest.approx(1.5 * np.log1p(20 / 3), rel=0.12)

    result.write(tmp_path / "out")
    assert 'law = "logarithmic"' in (tmp_path / "out" / "prior.toml").read_text("utf-8")
    assert pd.read_csv(tmp_path / "out" / "comparison.csv").law[0] == "logarithmic"
    assert "stacked mixture" in repr(bayeshull.load_result(tmp_path / "out"))


def test_all_stands_for_the_four_laws():
    assert list(chosen_laws(["all", LOGARITHMIC], 20)) == ["linear", "power", "guedes-soares", "qin-cui", "logarithmic"]


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (CorrosionLaw("power", lambda years, xp: years), "name of its own"),
        (CorrosionLaw("mine", lambda years: years), "Write it as"),
        (CorrosionLaw("mine", lambda years, xp: 1 + years), "start at 0"),
        (CorrosionLaw("mine", lambda years, xp: years * xp.exp(-years / 10)), "without falling"),
        (CorrosionLaw("mine", lambda years, xp, k: years**k, {"k": -1}), "above 0"),
        ([], "no law"),
    ],
)
def test_a_law_that_cannot_be_one_is_refused(law, words):
    with pytest.raises(InputError, match=words):
        bayeshull.calibrate_corrosion(DATA / "simulated-losses.csv", law)
