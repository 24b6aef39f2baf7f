"""What a cut left out or assumed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Remarks:
    assumed: dict[str, None] = field(default_factory=dict)
    _names: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def assume(self, text: str) -> None:
        self.assumed[text] = None

    def list(self, reason: str, name: str) -> None:
        self._names[reason][name] += 1

    def listed(self) -> Iterator[str]:
        """Yield each reason once, with the names that it was given for."""
        for reason, names in self._names.items():
            counted = (f"{name} ×{count}" if count > 1 else name for name, count in names.most_common(_MOST_NAMED))
            yield f"{reason}: {', '.join(counted)}{', ...' if len(names) > _MOST_NAMED else ''}."
