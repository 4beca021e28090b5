"""The posterior of a spectrum whose parameters are free: first a search over their priors, then the integral.

Two quadrature rules can agree and both miss a peak that lies between their nodes. So `search` first cuts the priors
into boxes, in each of which a few nodes describe every spectrum, and `integral` starts from all of those boxes.
Begin reading at `solution.solve`.

These files share a few words:

    shape    Omega(f) / A, for one set of values of the parameters.
    u        Those values as a point of the unit cube, which has an axis for each free parameter's prior.
    rule     A quadrature rule: points and their weights. The rule over u is a `Cubature`, whose points come in groups.
    grid     The amplitudes A at which each shape's likelihood is evaluated. It is made of Chebyshev panels.
    average  One way to average a likelihood over the calibration.
    mass     The integral of the posterior over some region, before it is normalized.
    terms    The inner products of a shape with itself and with the data, from which its likelihood follows.
    channel  The data that share one calibration error: a baseline, or with envelopes a baseline near one frequency.
"""
