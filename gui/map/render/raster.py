"""Kernels that draw lines and stamp markers straight into an image. QPainter takes several times as
long over a crowd.

Pixels are premultiplied ARGB, and positions are in device pixels.
"""

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.maps.arrays import Array, Floats

Pixel = int | np.int64


@inner_step
def _scaled(colour: Pixel, share: Pixel) -> Pixel:
    """All four channels times `share` / 256, at once: each is given 16 bits to do it in."""
    lanes = np.uint64(colour & 0xFF00FF | (colour & 0xFF00FF00) << 24)
    # Signed, it would overflow.
    scaled = np.int64(lanes * np.uint64(share) >> np.uint64(8)) & 0x00FF00FF00FF00FF
    return (scaled | scaled >> 24) & 0xFFFFFFFF


@inner_step
def _over(top: Pixel, under: Pixel) -> Pixel:
    return top + _scaled(under, 256 - (top >> 24))


@kernel
def draw_lines(pixels: Array, ends: Floats, colour: int, width: float) -> None:
    """A row of `ends` is x, y, x, y. A width of 0 is one pixel, not smoothed."""
    height, breadth = pixels.shape
    flat = pixels.reshape(-1)
    for line in range(len(ends)):
        # Step along u, the axis that the line runs most along. v is the other.
        u0 = ends[line, 0]
        v0 = ends[line, 1]
        u1 = ends[line, 2]
        v1 = ends[line, 3]
        u_size = breadth
        v_size = height
        u_stride = 1
        v_stride = breadth
        if abs(v1 - v0) > abs(u1 - u0):
            u0, v0, u1, v1, u_size, v_size, u_stride, v_stride = (
                v0,
                u0,
                v1,
                u1,
                height,
                breadth,
                breadth,
                1,
            )
        if u1 < u0:
            u0, v0, u1, v1 = u1, v1, u0, v0
        if not 0 < u1 - u0 < np.inf or not abs(v1 - v0) < np.inf:
            continue
        slope = (v1 - v0) / (u1 - u0)
        half = width / 2 * np.sqrt(1 + slope * slope)
        first = max(u0, 0.0)
        last = min(u1, float(u_size))
        if slope:
            enters = u0 + (-half - 1 - v0) / slope
            leaves = u0 + (v_size + half + 1 - v0) / slope
            first = max(first, min(enters, leaves))
            last = min(last, max(enters, leaves))
        elif not -half - 1 < v0 < v_size + half + 1:
            continue
        if not first < last:
            continue
        start = int(first + 0.5)
        stop = int(last + 0.5)
        if not width:  # In fixed point, with 24 bits for the fraction.
            fine = int((v0 + slope * (start + 0.5 - u0)) * 2**24)
            rise = int(slope * 2**24)
            for u in range(start, stop):
                if np.uint64(fine >> 24) < np.uint64(v_size):
                    at = np.uint64(u * u_stride + (fine >> 24) * v_stride)
                    flat[at] = _over(colour, np.int64(flat[at]))
                fine += rise
            continue
        for u in range(start, stop):
            middle = v0 + slope * (u + 0.5 - u0)
            low = max(middle - half, 0.0)
            high = min(middle + half, float(v_size))
            for v in range(int(low), int(np.ceil(high)) if high > low else 0):
                at = np.uint64(u * u_stride + v * v_stride)
                covered = min(high, v + 1.0) - max(low, float(v))
                flat[at] = _over(_scaled(colour, int(256 * covered)), np.int64(flat[at]))


@kernel
def stamp(pixels: Array, sprite: Array, places: Floats) -> None:
    """Put the middle of a square sprite on each place."""
    height, breadth = pixels.shape
    size = len(sprite)
    for place in range(len(places)):
        x = places[place, 0]
        y = places[place, 1]
        if not (-size < x < breadth + size and -size < y < height + size):
            continue
        left = int(np.floor(x - size / 2 + 0.5))
        top = int(np.floor(y - size / 2 + 0.5))
        for down in range(max(0, -top), min(size, height - top)):
            for across in range(max(0, -left), min(size, breadth - left)):
                colour = np.int64(sprite[down, across])
                if colour:
                    pixels[top + down, left + across] = _over(
                        colour, np.int64(pixels[top + down, left + across])
                    )


def warm_raster() -> None:
    pixels = np.zeros((2, 2), np.uint32)
    draw_lines(pixels, np.zeros((1, 4)), 0, 0.0)
    stamp(pixels, pixels.copy(), np.zeros((1, 2)))
