"""What the kinds whose input may be a map over frequency share: `signal.window`."""

from calul.core.maps.windows import Window
from calul.inputs.job import Job
from calul.kinds.kind import Facts
from calul.results.result import Result, settings

ONE_BIN = Window(bins=1)


def summed(job: Job, window: Window | None) -> Job:
    """The job with its maps summed over the `window`, if that is wider than one bin."""
    if window is None or window == ONE_BIN:
        return job
    from calul.analysis import map_window  # A single limit, the usual job, does not wait for this to load.

    return map_window.summed(job, window)


def window_facts(result: Result) -> Facts:
    """The summary's line on the window, if there is one."""
    window = settings(result)["signal"].get("window", {})
    if "doppler" in window:
        return [("window", f"the bins within a fraction {window['doppler']:g} of each frequency, summed")]
    if "bins" in window:
        return [("window", f"{window['bins']} bins, summed" if window["bins"] > 1 else "each bin alone")]
    return []
