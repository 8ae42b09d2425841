"""The fully distributed algorithm: devices, branches and buses that hear only from their neighbours.

A message is a price with its penalty term, written as a straight `Curve` between two triples at a branch's end:

    signals     (π_P, π_Q, v)   the two prices, and the squared voltage
    responses   (P, Q, ζ)       the power drawn there, and the marginal cost of that v

A demand curve gives responses from signals, and travels towards the substation. A supply curve gives signals from
responses, and travels away from it. The slopes are the weights of proximal message passing. Each is taken from the
neighbours' last messages, so that none has to be tuned.

It is for balanced trees alone, and so it is the one method that uses `dlmp.network.radial` directly.
"""
