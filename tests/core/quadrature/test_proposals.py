import numpy as np
import pytest
from scipy import stats

from calul.core.quadrature import lattice, proposals
from calul.core.quadrature.proposals import Proposal

MEAN = np.array([1.0, -2.0])
COVARIANCE = np.array([[0.5, 0.3], [0.3, 0.4]])


def test_the_logistic_functions():
    z = np.array([[-30.0, 0.0], [2.0, 5.0]])
    assert proposals.logistic(z) == pytest.approx(stats.logistic.cdf(z), rel=1e-12, abs=0)
    assert proposals.logit(proposals.logistic(z)) == pytest.approx(z)
    assert proposals.log_logistic_density(z) == pytest.approx(stats.logistic.logpdf(z).sum(axis=1))
    assert np.isfinite(proposals.logit(np.array([0.0, 1.0]))).all()


def test_the_effective_count_ignores_the_weights_scale():
    assert proposals.effective_count(np.array([1, 1, 2, 0]) * 1e-200) == pytest.approx(16 / 6)


def test_its_points_and_density_integrate_its_gaussian_with_small_weights():
    proposal = Proposal(MEAN, np.linalg.cholesky(COVARIANCE), 1.0)
    z = proposal.z_at(lattice.points(np.arange(4096), lattice.shifts(1, 2)))
    weights = stats.multivariate_normal(MEAN, COVARIANCE).pdf(z) / np.exp(proposal.log_density(z)) / len(z)
    assert weights.max() < 1.5 / len(z)

    fitted = Proposal.fitted(z, weights)
    assert fitted.share == pytest.approx(1, abs=1e-4)
    assert fitted.mean == pytest.approx(MEAN, abs=1e-3)
    assert fitted.root @ fitted.root.T == pytest.approx(COVARIANCE, abs=1e-3)


def test_a_mixture_finds_two_clusters_if_it_has_the_points():
    z = np.random.default_rng(0).normal(0, 0.3, (2000, 2))
    z[:600] += [5, 0]
    mixture = sorted(proposals.fitted_mixture(z, np.full(2000, 1 / 2000), most=2), key=lambda one: one.share)
    assert [proposal.share for proposal in mixture] == pytest.approx([0.3, 0.7], abs=1e-3)
    assert np.array([proposal.mean for proposal in mixture]) == pytest.approx(np.array([[5, 0], [0, 0]]), abs=0.05)
    assert len(proposals.fitted_mixture(z[::100], np.full(20, 1 / 20), most=2)) == 1
