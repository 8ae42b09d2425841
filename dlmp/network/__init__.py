"""The feeder as a tree: power flow, the network step and price components."""
