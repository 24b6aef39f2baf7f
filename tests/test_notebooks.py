import json
from pathlib import Path


def test_the_updating_notebook_runs_and_its_survey_narrows_the_band():
    cells = json.loads((Path(__file__).parents[1] / "notebooks/updating.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    before, after = names["result"].beta.query("age_years == 10").eval("beta_upper - beta_lower")
    assert after < before / 3
