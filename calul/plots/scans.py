"""The view of a scan: lines for one parameter, and a plane for two."""

from matplotlib.figure import Figure

from calul.errors import InputError
from calul.plots import scan_lines, scan_planes
from calul.results.curves import scanned_axes
from calul.results.result import Labelled


def draw(results: Labelled) -> Figure:
    """A figure of the limits against the parameters, which all the results must have scanned."""
    names = [[axis.name for axis in scanned_axes(result)] for _, result in results]
    if any(own != names[0] for own in names):
        raise InputError("these results scan different parameters. Plot each on its own, or use --view spectrum.")
    return scan_lines.draw(results) if len(names[0]) == 1 else scan_planes.draw(results)
