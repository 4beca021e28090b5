"""A prior as the user states it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Distribution:
    """`uniform` and `log-uniform` have `min` and `max`; `gaussian` has `mean` and `sigma`.

    `log-normal` has a `median`, and the `sigma` of the value's natural logarithm.
    """

    type: str
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    sigma: float | None = None
    median: float | None = None
    label: str | None = None
    unit: str | None = None
    """These two are a parameter's, and serve only to show it."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether it is stated in the logarithm of the value."""
        return self.type in ("log-uniform", "log-normal")

    def __str__(self) -> str:
        if self.median is not None:
            return f"{self.type}, median {self.median:g}, sigma {self.sigma:g}"
        if self.sigma is not None:
            return f"{self.type}, mean {self.mean or 0:g}, sigma {self.sigma:g}"
        return f"{self.type} from {self.min:g} to {self.max:g}"
