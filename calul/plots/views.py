"""Which views a result has, and which of them draws several results together."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from calul import text
from calul.errors import InputError
from calul.kinds.registry import quantity
from calul.plots import corner, data, envelopes, map_views, modes, parameters, posterior, scans, spectrum
from calul.results import curves
from calul.results.layouts import Layout
from calul.results.parameters import AMPLITUDE, limited_name, stored_pairs
from calul.results.result import Labelled, Result


class View(NamedTuple):
    """One way to draw results that are not maps."""

    name: str
    draw: Callable[[Labelled], Figure]
    applies_to: Callable[[Result], bool]
    shows_strength: bool = True
    """Whether an axis is the quantity that the limit is on. Limits on unlike quantities cannot share that axis."""


def _has_layout(layout: Layout) -> Callable[[Result], bool]:
    return lambda result: Layout.of(result) is layout


VIEWS = (
    View("modes", modes.draw_modes, _has_layout(Layout.MODES)),
    View("multipoles", modes.draw_multipoles, _has_layout(Layout.MULTIPOLES)),
    View("scan", scans.draw, _has_layout(Layout.SCAN)),
    View("spectrum", spectrum.draw, curves.has_omega_curves, shows_strength=False),
    View("posterior", posterior.draw, _has_layout(Layout.SINGLE)),
    View("parameters", parameters.draw, lambda result: bool(curves.parameter_posteriors(result)), shows_strength=False),
    View("corner", corner.draw, lambda result: bool(stored_pairs(result))),
    View("data", data.draw, curves.has_binned_spectrum, shows_strength=False),
    View("envelopes", envelopes.draw, lambda result: bool(curves.envelope_curves(result)), shows_strength=False),
)
"""The first that applies to all the results is the default. But a limit on a parameter shows its posterior first."""


def _check_choice(view: str | None, available: list[str]) -> None:
    """Refuse results that share no view, and a view that they do not all have."""
    if not available:
        raise InputError("these results are of different kinds, and share no axes. Plot each kind on its own.")
    if view and view not in available:
        raise InputError(f"--view {view} does not apply here. Use {text.listed(available, 'or')}, or leave it out.")


def figure_of(results: Labelled, view: str | None) -> Figure:
    """The figure of the results in the named view, or else in their default view."""
    is_map = [Layout.of(result) is Layout.MAP for _, result in results]
    is_one_family = len({quantity(result).family for _, result in results}) == 1
    if any(is_map):
        _check_choice(view, list(map_views.VIEWS) if all(is_map) and is_one_family else [])
        return map_views.draw(results, view)

    shared = {
        candidate.name: candidate.draw
        for candidate in VIEWS
        if all(candidate.applies_to(result) for _, result in results)
        and (is_one_family or not candidate.shows_strength)
    }
    _check_choice(view, list(shared))
    is_on_parameter = all(limited_name(result) != AMPLITUDE for _, result in results)
    default = "posterior" if is_on_parameter and "posterior" in shared else next(iter(shared))
    return shared[view or default](results)
