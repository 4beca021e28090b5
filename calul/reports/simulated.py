"""What a summary says of data that were not measured."""

from calul import text
from calul.kinds.kind import Facts
from calul.kinds.spectrum import in_words
from calul.results.releases import is_simulated
from calul.results.result import Result, settings


def facts(result: Result) -> Facts:
    """The simulation and its injections; or nothing, for real data."""
    if not is_simulated(result):
        return []
    simulation = settings(result).get("simulation")
    if simulation is None:
        return [("SIMULATED data", "some or all are a forecast or a simulation, and were not measured")]
    low, high = simulation["band"]
    network = f"{simulation['observing_time']} of {text.listed(list(simulation['detectors']))}, {low:g} to {high:g} Hz"
    drawn = "no noise and no calibration errors"
    if "seed" in simulation:
        drawn = f"noise and calibration errors from seed {simulation['seed']}"
    injections = [("injected", in_words(injection)) for injection in simulation.get("inject", ())]
    return [("SIMULATED data", f"{network}; {drawn}"), *injections]
