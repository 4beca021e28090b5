"""A prior as the user states it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Distribution:
    """`uniform` and `log-uniform` have `min` and `max`; `gaussian` has `mean` and `sigma`."""

    type: str
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    sigma: float | None = None

    def __str__(self) -> str:
        if self.sigma is not None:
            return f"{self.type}, mean {self.mean or 0:g}, sigma {self.sigma:g}"
        return f"{self.type} from {self.min:g} to {self.max:g}"
