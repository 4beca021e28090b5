"""A config's `simulation`, written as an ordinary HDF5 input."""

from calul.analysis.simulation.spectra import SimulatedSpectra, simulate
from calul.config import resolved
from calul.config.schema import Config
from calul.errors import InputError
from calul.files.atomic import Output
from calul.results import storage


def write_simulation(config: Config, output: Output) -> SimulatedSpectra:
    """Store the spectra in calul's own layout, and return them.

    The attribute `simulated` marks every result that is made from the file, and `simulation` says how it was made.
    """
    if config.simulation is None:
        raise InputError(f"{config.name}: has no `simulation`. Give one in place of `input`.")
    spectra = simulate(config)
    with storage.writing(output) as writer:
        for name, spectrum in spectra.by_baseline.items():
            if "frequencies" not in writer.root:
                writer.put({"frequencies": spectrum.frequencies})
            writer.put({f"{name}/point_estimate_spectrum": spectrum.point_estimate})
            writer.put({f"{name}/sigma_spectrum": spectrum.sigma})
        writer.root.attrs.update(
            alpha=0.0, h0=spectra.h0, simulated=spectra.simulated.value, simulation=resolved.to_yaml(config)
        )
    return spectra
