"""How long the sampler runs."""

from typing import NamedTuple

from ratefit.estimation.options import fraction, whole_number
from ratefit.models.sizes import check_product

#: Of the draws of all chains together.
MOST_KEPT = 4_000_000


class Settings(NamedTuple):
    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.9

    def checked(self) -> "Settings":
        settings = Settings(
            whole_number("draws", self.draws, 10),
            whole_number("tune", self.tune, 10),
            whole_number("chains", self.chains, 2),
            fraction("target_accept", self.target_accept),
        )
        check_product(MOST_KEPT, draws=settings.draws, chains=settings.chains)
        return settings


USUAL = Settings()
