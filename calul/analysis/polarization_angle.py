"""What a job's baselines need for the average over a periodic source's polarization angle."""

from collections.abc import Mapping

from calul import text
from calul.core.detectors.overlap import SITES, Site, sites_of
from calul.core.maps.axes import pixel_axis
from calul.core.measurements import Map
from calul.core.signals import orientation
from calul.errors import InputError
from calul.inputs.job import Job

SAME_DECLINATION = 0.5
"""In degrees. A config may well round the input's value by so much, and that hardly moves a limit."""


def terms(job: Job, declination: float, own_sites: Mapping[str, Site]) -> tuple[complex, ...]:
    """Each baseline's polarization term. A baseline whose sites are not known raises `InputError`."""
    sites = {**SITES, **own_sites}
    found = []
    for name in job.network.baselines:
        pair = sites_of(name, sites)
        if pair is None:
            raise InputError(
                f"{job.config.name}: signal.declination needs the two detectors of {name}, but calul knows the sites "
                f"{text.listed(sorted(sites))} only. Give the others as signal.sites: {{NAME: {{vertex: ..., x: ..., "
                "y: ...}}. Estimates that combine baselines cannot be used."
            )
        found.append(orientation.polarization_term(*pair, declination))
    return tuple(found)


def declination_warnings(job: Job, declination: float) -> list[str]:
    """Warns if the input is for another declination, or for the whole sky."""
    maps = [measurement for measurement in job.measurements if isinstance(measurement, Map)]
    if not maps:
        return []
    if maps[0].direction is not None:
        _, stated = maps[0].direction
        if abs(stated - declination) <= SAME_DECLINATION:
            return []
        return [f"signal.declination is {declination:g}, but the input is for {stated:g} degrees. Set it to that."]
    frequency_count = max(0 if data.frequencies is None else len(data.frequencies) for data in maps)
    if pixel_axis(maps[0].shape, frequency_count) is None:
        return []
    return [
        f"the input has the shape of a HEALPix map, but every pixel was taken to lie at declination {declination:g}. "
        "Use only the limits of the pixels there, or remove signal.declination."
    ]
