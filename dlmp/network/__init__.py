"""The feeder: its power flow, the DSO's step and the parts of a price.

Inside this package power is in MW and Mvar, which is per unit on a base of 1 MVA, so a price times a power is in
currency per hour. Arrays have a row per period and a column per bus, with every bus after its parent. Each bus but
the substation stands for the branch that feeds it, too.

    S = P + jQ   power entering a branch's impedance at its upstream end (`flow`)
    z = r + jx   that impedance
    v            a bus's squared voltage
    u = tap·v    the squared voltage that the impedance sees from the parent
    l = |S|²/u   the squared current
    π            the prices of real and reactive power at a bus (`price`)
    ζ            the marginal cost of a bus's v (`v_cost`)
"""
