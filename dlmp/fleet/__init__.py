"""The participants' side of the seam: bids that answer prices with per-bus demand curves."""
