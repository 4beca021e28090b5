"""Many simulated experiments at once, and where the true amplitude falls in each one's posterior.

experiment   draws the data of trials, and solves them as a single run does
sketch       approximates their posteriors, a thousand times as fast
ranks        sketches all trials, and solves those that the sketch cannot decide
"""
