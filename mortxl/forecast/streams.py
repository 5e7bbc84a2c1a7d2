"""Random draws. Each use has a stream of its own, so that none disturbs another.

Path n of a seed is always the same path, whatever the horizon and whichever others are drawn.
"""

from collections.abc import Callable
from enum import IntEnum
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Floats, Ints

# Paths that share a generator. Changing this would change every stored result.
BLOCK = 100


class Stream(IntEnum):
    INDICES = 0
    SECOND_INDICES = 1
    DEATHS = 2
    LIFETIMES = 3
    RATIO = 4
    COHORTS = 5
    MEMBER = 6
    RATIO_STEPS = 7
    SMALLER_LIVES = 8
    COEFFICIENTS = 9
    OTHER_INDICES = 10
    STATE = 20
    AGE_PATTERN = 21


# Standard normals of shape (..., rows, steps), from the rows and steps and their stream.
Draw = Callable[[tuple[int, int], Stream], Floats]


def generator(seed: int, stream: Stream, number: int, key: str = "") -> np.random.Generator:
    """Generators with different keys, such as two fits' fingerprints, are independent."""
    spawn_key = int(stream), number, *([crc32(key.encode())] if key else [])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=spawn_key))


def normals(
    seed: int, paths: range, shape: tuple[int, int], stream: Stream, key: str = ""
) -> Floats:
    """Independent standard normals of shape (paths, rows, steps). Paths are counted from 0."""
    first, last = paths.start // BLOCK, (paths.stop - 1) // BLOCK
    # Steps come slowest, so a longer horizon only adds draws.
    blocks = [
        generator(seed, stream, block, key).standard_normal((*shape[::-1], BLOCK)).T
        for block in range(first, last + 1)
    ]
    start = paths.start - first * BLOCK
    return np.ascontiguousarray(np.concatenate(blocks)[start : start + len(paths)])


def random_bits(seed: int, stream: Stream, paths: range, labels: Ints) -> NDArray[np.uint64]:
    """64 bits for each path and label, such as a year or a life, whichever others are drawn.

    This is SplitMix64 (Steele, Lea and Flood, 2014), which can be read at any place. Each path
    has a sequence of its own.
    """
    start = _split_mix(np.array([seed], np.uint64), np.array([1 + stream]))
    by_path = _split_mix(start, np.arange(paths.start, paths.stop))
    return _split_mix(by_path[:, None], labels)


def _split_mix(seeds: NDArray[np.uint64], places: Ints) -> NDArray[np.uint64]:
    bits = seeds + places.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


def uniforms(seed: int, stream: Stream, paths: range, labels: Ints) -> Floats:
    """Numbers between 0 and 1, of shape (paths, labels)."""
    whole = (random_bits(seed, stream, paths, labels) >> np.uint64(12)).view(np.int64)
    return (whole + 0.5) * 2.0**-52
