"""An element's posterior as a mixture of posteriors of one baseline, which are looked up in a table.

Give each baseline k a known gain g_k: its calibration, times its response to the source's orientation. The network
then acts as one baseline. Its likelihood ratio is exp(t s mu - (s mu)² / 2), where

    s² = sum of g_k² / sigma_k²,    t = sum of g_k x_k / sigma_k², over s.

So the posterior's mass above any mu is a function of s mu and t alone. Whatever scales all baselines alike is averaged
over in that function, once for a whole map. Only the differences between the baselines need a rule for each element.

    tails     the function's table
    gains     the calibration's part of the gains
    ladder    ever finer rules for the gains
    sums      the table, summed over a rule
    quantile  Newton's method for the limit, up the ladder until the rules agree
"""
