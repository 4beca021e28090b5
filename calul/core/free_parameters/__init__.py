"""The posterior of a spectrum whose parameters are free: first a search over their priors, then the integral.

Two rules can agree and both miss a peak that lies between their nodes. So `search` first cuts the priors into boxes
in each of which every shape is known, and `integral` starts from all of those.
"""
