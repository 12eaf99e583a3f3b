"""Uniform, Normal and Gamma draws in which every cell has random numbers of its own.

NumPy's samplers take a varying amount from one stream, so a small change in a parameter shifts every later
draw. Here a number is a function of its cell, and a rejection disturbs that cell alone.
"""

import math

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.runtime.compiled import compiled

TAIL = 3.6541528853610088
"""Where the tail begins in a ziggurat of 256 layers (Marsaglia and Tsang, 2000)."""


def _layer_widths() -> Array:
    """Find the widths of 256 layers of equal area under the Normal curve. The first layer includes the tail."""
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [area / height, TAIL]
    while len(widths) < 256:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


WIDTHS = _layer_widths()
HEIGHTS = np.exp(-(WIDTHS**2) / 2)


@compiled
def _bits(key: np.uint64, cell: int, draw: int) -> np.uint64:
    """Give 64 random bits by SplitMix64 (Steele, Lea and Flood, 2014), which can be read at any position."""
    bits = key + np.uint64(cell + (draw << 40)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def uniform(key: np.uint64, cell: int, draw: int) -> float:
    """Give a cell's `draw`-th uniform number, which lies strictly between 0 and 1."""
    return float((np.int64(_bits(key, cell, draw) >> np.uint64(12)) + 0.5) * 2.0**-52)


@compiled
def fill_normal(values: Array, key: np.uint64) -> None:
    """Fill the array with standard Normal values, by the ziggurat method."""
    for cell in range(len(values)):
        draw = 0
        while True:
            bits = _bits(key, cell, draw)
            layer = np.uint8(bits)
            z = (np.int64(bits) >> 11) * 2.0**-52 * WIDTHS[layer]
            if abs(z) < WIDTHS[layer + 1]:
                break
            u = uniform(key, cell, draw + 1)
            if layer == 0:
                beyond = -math.log(u) / TAIL
                while -2 * math.log(uniform(key, cell, draw + 2)) < beyond * beyond:
                    draw += 2
                    beyond = -math.log(uniform(key, cell, draw + 1)) / TAIL
                z = math.copysign(TAIL + beyond, z)
                break
            if HEIGHTS[layer] + u * (HEIGHTS[layer + 1] - HEIGHTS[layer]) < math.exp(-z * z / 2):
                break
            draw += 2
        values[cell] = z


@compiled
def to_gamma(values: Array, shape: float, key: np.uint64) -> None:
    """Turn standard Normal values into Gamma ones with mean 1, in place (Marsaglia and Tsang, 2000)."""
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    c, scale = 1 / math.sqrt(9 * d), d / shape
    for cell in range(len(values)):
        z, draw = values[cell], 1
        while True:
            root, u = 1 + c * z, uniform(key, cell, draw)
            v, square = root * root * root, z * z
            if v > 0 and (
                u < 1 - 0.0331 * square * square or math.log(u) < square / 2 + d * (1 - v + math.log(v))
            ):
                break
            radius = math.sqrt(-2 * math.log(uniform(key, cell, draw + 1)))
            z = radius * math.cos(2 * math.pi * uniform(key, cell, draw + 2))
            draw += 3
        values[cell] = scale * v
        if shape < 1:
            values[cell] *= uniform(key, cell, 0) ** (1 / shape)
