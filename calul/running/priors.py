"""From the config's prior to the one that the core integrates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.config.resolved import plain
from calul.config.schema import Config
from calul.core.posterior.priors import PowerPrior, Prior, TabulatedPrior
from calul.errors import InputError
from calul.files.reading import File
from calul.kinds.registry import kind_of, quantity
from calul.results.layouts import Layout
from calul.results.result import settings
from calul.results.storage import open_result

FEWEST_SHARED = 20
"""With fewer frequencies, two curves may differ only in how they were sampled."""


def _earlier_posterior(file: File, config: Config) -> TabulatedPrior:
    with open_result(file) as earlier:
        if Layout.of(earlier) is not Layout.SINGLE:
            raise InputError(f"{file.name}: holds many limits. For prior.file, name a result with one posterior.")
        then, now = quantity(earlier), kind_of(config).quantity(plain(config.signal))
        if not then.matches(now):
            raise InputError(
                f"{file.name}: its posterior is on {then.definition}, but this limit is on {now.definition}. "
                "For prior.file, name a result for the same signal."
            )
        mu, density, cdf = (earlier[f"posterior/{name}"] for name in ("mu", "density", "cdf"))
    if (h0 := settings(earlier)["signal"].get("h0")) and config.signal.h0:
        scale = (h0 / config.signal.h0) ** 2
        mu, density = mu * scale, density / scale
    if not (mu.ndim == 1 and mu.shape == density.shape and (np.diff(mu) > 0).all() and np.isfinite(density).all()):
        raise InputError(f"{file.name}: its posterior is damaged. Run its config again.")
    return TabulatedPrior(mu, density, cdf)


def load(config: Config) -> tuple[Prior, list[str]]:
    """The prior, and warnings."""
    given = config.prior
    if not given.file:
        return PowerPrior(given.min or 0.0, given.max, given.type == "log-uniform"), []
    return _earlier_posterior(given.file, config), [
        f"prior.file says nothing of the {name} that the earlier data favoured, so this limit is not that of the two "
        "data sets together, and may be much lower. Analyse them together as separate runs instead."
        for name in kind_of(config).marginalized()
    ]


def require_same_model(config: Config, found: Mapping[str, Any]) -> None:
    """A template or a function is recorded by its name, which another model may have too."""
    if not (config.prior.file and np.ndim(found.get("spectrum/model", 0)) == 1):
        return
    with open_result(config.prior.file) as earlier:
        if "spectrum/model" not in earlier:
            return
        f, then = earlier["spectrum/frequencies"], earlier["spectrum/model"]
    now = np.interp(f, found["spectrum/frequencies"], found["spectrum/model"], left=0, right=0)
    both = (then > 1e-3 * then.max()) & (now > 0)
    if both.sum() > FEWEST_SHARED and np.median(abs(np.log(now[both] / then[both]))) > 0.05:
        raise InputError(
            f"{config.prior.file.name}: its posterior is for another model of the same name. For prior.file, name a "
            "result for the same signal."
        )
