"""The models and data that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel holds them inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "models").is_dir() else _PACKAGE.parent
MODELS = _ROOT / "models"
DATA = _ROOT / "data"
EXAMPLE_TANKER = MODELS / "tanker" / "ship.toml"
EXAMPLE_BULK_CARRIER = MODELS / "bulk-carrier" / "ship.toml"
EXAMPLE_MONITORED_TANKER = MODELS / "monitored-tanker" / "ship.toml"
PATROL_BOAT = MODELS / "patrol-boat.toml"
PRIOR_LIBRARY = MODELS / "priors.toml"
