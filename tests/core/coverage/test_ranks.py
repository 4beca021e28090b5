import numpy as np
import pytest

from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Baseline, Network
from calul.core.coverage.experiment import Experiment
from calul.core.coverage.prior_table import PriorTable
from calul.core.coverage.ranks import Trials
from calul.core.posterior.limit import LimitRequest
from calul.core.posterior.priors import PowerPrior
from calul.core.signals.response import Response

BASELINES = [Baseline("HL", ("H", "L")), Baseline("HV", ("H", "V")), Baseline("LV", ("L", "V"))]
METHODS = [("numerical", "log-normal"), ("numerical", "gaussian"), ("linearized", None), ("none", None)]
COUNT = 40


@pytest.mark.parametrize("seed", range(12))
@np.errstate(all="ignore")
def test_each_trial_is_covered_exactly_if_its_own_limit_says_so(seed):
    """In random networks, from faint signals to loud ones. Each rank is checked against the limit at that level."""
    random = np.random.RandomState(seed)
    network = Network.of(BASELINES[: 1 + seed % 3], dict(zip("HLV", random.uniform(0.01, 0.12, 3), strict=True)))
    sigma = 1e-9 * np.exp(random.uniform(0, 2, len(network.baselines)))
    prior = PowerPrior(1e-13 * (seed > 7), 1e-9 * 10 ** random.uniform(0, 3), logarithmic=seed > 7)
    truth = Experiment.of_estimates(sigma, CalibrationModel(network, "numerical", "log-normal"), Response())
    assumed = Experiment.of_estimates(sigma, CalibrationModel(network, *METHODS[seed % 4]), Response())
    request = LimitRequest(prior, 0.9, 1e-4)
    ranks = Trials(truth, assumed, request, lambda *_: None).ranks(COUNT, np.random.RandomState(seed)).values

    same = np.random.RandomState(seed)
    strength = PriorTable(prior).quantile(same.uniform(size=COUNT))
    posterior = assumed.solve(truth.draw(strength, same), request)
    assert np.array_equal(ranks < 0.9, posterior.upper_limit > strength)
    below, above = (posterior.quantile(np.clip(ranks + shift, 1e-12, 1 - 1e-12)) for shift in (-1e-3, 1e-3))
    assert ((below < strength) | (ranks < 1e-3)).all() and ((strength < above) | (ranks > 1 - 1e-3)).all()
