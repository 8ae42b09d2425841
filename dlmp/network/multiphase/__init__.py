"""Networks with phases, loops or tap changers, in complex voltages and currents. A balanced one has one conductor.

`circuit` turns a case into arrays. `equations` linearises them into `blocks`, whose elimination leaves the few unknowns
that `root` settles, and `newton` repeats that step.
"""
