"""Balanced trees, in the branch flow model. Every solve is a sweep up the tree and one down, in O(buses).

The points are the buses, each after its parent. Each but the substation stands for the branch that feeds it, too.
"""
