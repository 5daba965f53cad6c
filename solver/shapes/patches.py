"""Measures the part of a region within each of some cells, from a small lattice of nodes in each cell: its patch.

A link joins two neighbouring nodes, and four links bound a square. A cell has only one unknown, so if a thin wall
divides it, only one side may count as inside. That side's nodes are called kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.shapes.level import Flags, LevelFunction, Points

SQUARES = 4  # along each side of a patch

# Arrays of nodes are indexed [cell, y, x]. These pick the first and the second node of each link, along x and then y.
_LINKS = ((np.s_[:, :, :-1], np.s_[:, :, 1:]), (np.s_[:, :-1, :], np.s_[:, 1:, :]))
_LOW, _HIGH = np.s_[:-1], np.s_[1:]


class Patches(NamedTuple):
    """The measures of each cell. Faces are in the order low x, high x, low y, high y."""

    share: Array
    """The share of the cell's area that is inside."""
    apertures: Array
    """The share of each face that is inside, with shape (4, cells)."""
    face_nodes: NDArray[np.uint8]
    """For each face, a bit for each kept node on it. Two cells are joined only if they keep a node in common."""
    edge_length: Array
    """The length of the region's edge within the cell."""
    hides_detail: Flags
    """Whether a wall divides the cell, or some of the region lies unseen between its nodes."""


def measure_patches(level: LevelFunction, nodes: Points, hx: float, hy: float) -> Patches:
    """Measure cells of size hx × hy, whose `nodes` have shape (cells, SQUARES + 1, SQUARES + 1)."""
    depth = level.whole(nodes)
    inside = depth > 0
    interrupted = _interrupted_links(level, nodes, inside)
    kept = _joined_to_deepest(depth, interrupted)
    x_legs, y_legs = (_legs(level, nodes, kept, *ends) for ends in _LINKS)
    across_x, across_y = y_legs.sum(axis=0), x_legs.sum(axis=0)  # the share of each link that is inside
    area, length = _squares(level, nodes, kept, x_legs, y_legs, hx / SQUARES, hy / SQUARES)

    faces = [across_x[:, :, 0], across_x[:, :, -1], across_y[:, 0], across_y[:, -1]]
    kept_on_faces = np.array([kept[:, :, 0], kept[:, :, -1], kept[:, 0], kept[:, -1]])
    hides_detail = (inside & ~kept).sum(axis=(1, 2)) > 2  # a curve that grazes a cell may cut off a node or two
    for links, (first, _) in zip(interrupted, _LINKS, strict=True):
        hides_detail |= (links & ~inside[first]).sum(axis=(1, 2)) > 2
    return Patches(
        share=area.mean(axis=(1, 2)),
        apertures=np.mean(faces, axis=-1),
        face_nodes=np.packbits(kept_on_faces, axis=-1)[..., 0],
        edge_length=length.sum(axis=(1, 2)),
        hides_detail=hides_detail,
    )


def _interrupted_links(level: LevelFunction, nodes: Points, inside: Flags) -> list[Flags]:
    """Return, along x and y, the links whose ends are both inside, or both outside, while some point between is not."""
    nearby = [_near_zero(piece(nodes)) for piece in level.pieces]
    interrupted = []
    for first, second in _LINKS:
        alike = np.asfortranarray(inside[first] == inside[second])
        suspects = [(near[first] | near[second]) & alike for near in nearby]
        interrupted.append(level.interrupted(nodes[first], nodes[second], suspects))
    return interrupted


def _near_zero(margins: Array) -> Flags:
    """Return the nodes at which a margin is within its steepest change along any link of the same cell."""
    margins = np.asfortranarray(margins)  # so that NumPy's inner loops run over the cells, which are many
    steepest = np.maximum(*(np.abs(np.diff(margins, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)))
    return np.abs(margins) <= steepest[:, None, None]


def _joined_to_deepest(depth: Array, interrupted: list[Flags]) -> Flags:
    """Return the nodes that can be reached from each cell's deepest node without leaving the region."""
    inside = depth > 0
    kept = np.zeros(depth.shape, bool)
    by_cell = (len(depth), (SQUARES + 1) ** 2)
    kept.reshape(by_cell)[np.arange(len(depth)), depth.reshape(by_cell).argmax(axis=1)] = True
    kept &= inside
    count = -1
    while count != kept.sum():
        count = kept.sum()
        for blocked, (first, second) in zip(interrupted, _LINKS, strict=True):
            joined = inside[first] & inside[second] & ~blocked & (kept[first] | kept[second])
            kept[first] |= joined
            kept[second] |= joined
    return kept


def _legs(
    level: LevelFunction, nodes: Points, kept: Flags, first: tuple[slice, ...], second: tuple[slice, ...]
) -> Array:
    """Return the share of each link that belongs to its first node, and to its second. Two kept nodes have ½ each."""
    legs = []
    for here, there in ((first, second), (second, first)):
        leg = np.where(kept[here], 0.5, 0.0)
        leaves = kept[here] & ~kept[there]
        leg[leaves] = level.share_inside(nodes[here][leaves], nodes[there][leaves])
        legs.append(leg)
    return np.array(legs)


def _squares(
    level: LevelFunction, nodes: Points, kept: Flags, x_legs: Array, y_legs: Array, width: float, height: float
) -> tuple[Array, Array]:
    """Return the share of each square that is inside, and the length of the edge in it.

    The edge is straight within a square, unless it turns a right angle there, as the walls of a maze do.
    """
    rows = columns = (_LOW, _HIGH)
    corners = [(i, j) for i in (0, 1) for j in (0, 1)]
    is_kept = {(i, j): kept[:, rows[i], columns[j]] for i, j in corners}
    position = {(i, j): nodes[:, rows[i], columns[j]] for i, j in corners}
    along_x = [x_legs.sum(axis=0)[:, row] for row in rows]  # the share inside of the bottom link and of the top
    along_y = [y_legs.sum(axis=0)[:, :, column] for column in columns]
    count = np.sum(list(is_kept.values()), axis=0)

    # This is right for a square that is whole, or empty, or has two kept corners side by side.
    area: Array = np.where(is_kept[0, 0] == is_kept[0, 1], along_y[0] + along_y[1], along_x[0] + along_x[1]) / 2
    length = np.hypot((along_x[1] - along_x[0]) * width, (along_y[1] - along_y[0]) * height)
    is_diagonal = (count == 2) & (is_kept[0, 0] == is_kept[1, 1])
    area[(count == 1) | is_diagonal] = length[(count % 2 == 1) | is_diagonal] = 0.0
    area[count == 3] = 1.0

    # Otherwise a corner is cut off, which is inside if it is kept, and outside if all the others are.
    for i, j in corners:
        is_tip = is_kept[i, j] & ((count == 1) | is_diagonal)
        cut_off = is_tip | (~is_kept[i, j] & (count == 3))
        is_tip = is_tip[cut_off]
        a = np.where(is_tip, along_x[i][cut_off], 1 - along_x[i][cut_off])
        b = np.where(is_tip, along_y[j][cut_off], 1 - along_y[j][cut_off])
        corner = position[i, j][cut_off]
        diagonal = position[1 - i, 1 - j][cut_off] - corner
        is_square = level.contains(corner + 0.99 * (a * diagonal.real + 1j * b * diagonal.imag)) == is_tip
        area[cut_off] += np.where(is_tip, 1, -1) * np.where(is_square, a * b, a * b / 2)
        length[cut_off] += np.where(is_square, a * width + b * height, np.hypot(a * width, b * height))
    return area, length
