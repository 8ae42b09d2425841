"""Makes up a day of loads, prices and DERs, sized to a feeder."""
