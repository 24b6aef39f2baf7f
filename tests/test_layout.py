"""The shape of the package. import-linter holds its layers."""

from collections import Counter
from pathlib import Path

import bayeshull


def test_no_folder_has_over_fifteen_modules():
    modules = Path(bayeshull.__file__).parent.rglob("*.py")
    counts = Counter(path.parent for path in modules if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > 15} == {}
