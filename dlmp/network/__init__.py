"""The feeder. `model` is the seam: the modules beside it serve every network model, and each folder is one model.

Inside this package power is in MW and Mvar, which is per unit on a base of 1 MVA, so a price times a power is in
currency per hour. Arrays have a row per period, and a column per point, limit or control. Numbers in brackets, such
as (3), are equations of docs/theory.md, which also lists the symbols.
"""
