"""Converts a run's fields between their public form, which is NaN outside a region, and the working form, 0 there."""

from collections.abc import Iterator
from dataclasses import replace

from solver.checks import Array
from solver.model.cells import Cells
from solver.stepping.block import Block, State


def working_state(state: State, cells: Cells) -> State:
    if cells.share_inside == 1:
        return state
    return replace(state, fields=tuple(cells.zeroed(u) for u in state.fields))


def public_blocks(blocks: Iterator[Block], cells: Cells) -> Iterator[Block]:
    return blocks if cells.share_inside == 1 else _blanked(blocks, cells)


def _blanked(blocks: Iterator[Block], cells: Cells) -> Iterator[Block]:
    known: list[tuple[Array, Array]] = []  # both forms of the last state's fields, most of which the next one shares
    for block in blocks:
        public = {id(working): blank for working, blank in known}
        known = [(u, public[id(u)] if id(u) in public else cells.blanked(u)) for u in block.state.fields]
        state = replace(block.state, fields=tuple(blank for _, blank in known))
        yield replace(block, fields=cells.blanked(block.fields), state=state)
