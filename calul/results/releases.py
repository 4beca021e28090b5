"""What the first release knew, so that `diff` can tell a later addition from a change."""

import re
from fnmatch import fnmatchcase

from calul.results.result import Result

_FIRST_DATASETS = """
    upper_limit upper_limit_no_calibration numerical_error point_estimate sigma log_bayes_factor prior_min_effect
    baselines sensitive_band frequencies mean covariance interval l m names calibration/factors calibration/pull
    posterior/mu posterior/density posterior/cdf posterior_no_calibration/mu posterior_no_calibration/density
    alpha_posterior/alpha alpha_posterior/density alpha_posterior/cdf
    input/*/point_estimate input/*/sigma input/*/bins_used input/*/bins_left_out input/*/sensitive_band
    input/*/dirty_map input/*/fisher
    map/elements map/without_data map/missing_a_baseline map/smallest map/median map/largest map/largest_error
"""
_FIRST_SETTINGS = """
    config.credible_level config.tolerance config.prior.* config.calibration.method config.calibration.prior
    config.calibration.instruments.* config.calibration.baselines.* config.signal.type config.signal.alpha*
    config.signal.fref config.signal.band config.signal.notches config.signal.h0 config.signal.inclination
"""


def _release(result: Result) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", result.calul_version)]


def is_older(expected: Result, actual: Result) -> bool:
    return _release(expected) < _release(actual)


def came_later(name: str) -> bool:
    """Whether a dataset, or a setting as `config.KEY`, was added after the first release."""
    return not any(fnmatchcase(name, pattern) for pattern in (_FIRST_DATASETS + _FIRST_SETTINGS).split())
