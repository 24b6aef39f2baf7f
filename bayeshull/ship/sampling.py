"""How long the samplers run."""

from typing import Annotated

from pydantic import Field, model_validator

from bayeshull.ship.fields import Table

_LEAST_DRAWS_IN_ALL = 2000


class Sampling(Table):
    """`[sampling]`. Each chain tunes, then keeps `draws`, one in every `thin`. `carried_draws` go on to β."""

    chains: Annotated[int, Field(ge=2, le=64)] = 4
    draws: Annotated[int, Field(ge=10, le=100_000)] = 500
    tune: Annotated[int, Field(ge=10, le=100_000)] = 300
    thin: Annotated[int, Field(ge=1, le=100)] = 4
    carried_draws: Annotated[int, Field(ge=20, le=100_000)] = 1000

    @model_validator(mode="after")
    def _draw_enough(self) -> "Sampling":
        """Unless `draws` is stated, fewer chains or more carried draws raise it."""
        if "draws" not in self.model_fields_set:
            wanted = -(-max(_LEAST_DRAWS_IN_ALL, self.carried_draws) // self.chains)
            object.__setattr__(self, "draws", max(self.draws, wanted))
        return self

    @property
    def carried_count(self) -> int:
        return min(self.chains * self.draws, self.carried_draws)

    @property
    def for_corrosion(self) -> "Sampling":
        """That model's draws go further than those of NUTS, and a pilot run comes before them."""
        return self.model_copy(update={"tune": 30, "thin": 1} | self.model_dump(exclude_unset=True))
