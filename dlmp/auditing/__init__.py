"""Audits a result from its case alone.

It imports nothing of the engine's network or methods, so that a fault there cannot hide itself here. What both need,
such as the penalty and the margins of a violation, is written again from the case's format.
"""
