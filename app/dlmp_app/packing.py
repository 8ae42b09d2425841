"""Postings and curves as bytes, for the service's own processes: exact, and with nothing in them that could run."""

import numpy as np

from dlmp.participants.exchange import Curves, Posting

_FLOAT = np.dtype("<f8")


def pack_posting(posting: Posting) -> bytes:
    head = posting.round, posting.price_scale, posting.adaptation, posting.proximal, len(posting.slope_factor)
    return _pack(head, posting.slope_factor, posting.price, posting.reactive_price)


def unpack_posting(data: bytes) -> Posting:
    numbers = np.frombuffer(data, _FLOAT).astype(float)
    number, scale, adaptation, proximal, periods = numbers[:5].tolist()
    rows = numbers[5:].reshape(-1, int(periods))
    price, reactive_price = np.split(rows[1:], 2)
    return Posting(int(number), price, reactive_price, scale, adaptation, rows[0], bool(proximal))


def pack_curves(curves: Curves) -> bytes:
    return _pack((curves.residual, len(curves.kw)), *curves[:-1])


def unpack_curves(data: bytes) -> Curves:
    numbers = np.frombuffer(data, _FLOAT).astype(float)
    residual, buses = numbers[:2].tolist()
    return Curves._make([*numbers[2:].reshape(len(Curves._fields) - 1, int(buses), -1), residual])


def _pack(*arrays: object) -> bytes:
    return b"".join(np.asarray(array, _FLOAT).tobytes() for array in arrays)
