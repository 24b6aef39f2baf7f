import re
from pathlib import Path

import pytest


def test_the_library_page_runs_and_its_methods_agree():
    page = (Path(__file__).parents[1] / "docs/library.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert [names[name].beta for name in ("curved", "sampled", "paired")] == pytest.approx(
        [names["result"].beta] * 3, abs=0.03
    )
    assert names["undetected"] > names["corroded"].beta
