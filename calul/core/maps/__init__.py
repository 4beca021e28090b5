"""Upper limits for many elements at once. docs/maps.md says which path an element takes.

Start at `solver`. It tries a table (`lookup`), then a Chebyshev series, then the code of a single run. For the series,
`refinement` drives these steps, and repeats them until an element meets the tolerance:

    ranges               guess how far in mu the posterior reaches
    grid                 place nodes on that range
    likelihood, on_prior average the likelihood over the calibration at the nodes
    series               integrate it, times the prior
    quantile             solve for the limit, and bound its error
"""
