"""Write a Model's nodes as the text of a game."""

from __future__ import annotations

import keyword
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Optional, Sequence

# How tightly an expression binds, as in Python.
COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)

# All are well within the binary's limits.
DEEPEST, WIDEST, MOST_APART = 30, 1000, 4000


class Place(NamedTuple):
    file: str
    line: int


@dataclass(eq=False)
class Node:
    form: Sequence[str]  # the text before, between and after the operands
    operands: Sequence[tuple[Node, int]]  # each needs brackets if it binds less tightly than that
    binds: int
    place: Place
    name: Optional[str] = None  # a declaration has one, and is written even if it is not used
    is_input: bool = False  # a second one that reads the same is not needed
    is_statement: bool = False


class Piece(NamedTuple):
    text: str
    binds: int
    depth: int


def write(nodes: Sequence[Node]) -> tuple[str, list[Place]]:
    """Returns the text, and where each of its lines comes from.

    Operands come before their users in nodes, so nothing here recurses.
    """
    uses: Counter[Node] = Counter()
    apart: set[Node] = set()
    for node in reversed(nodes):
        if uses[node] or node.name or node.is_statement:
            uses.update(operand for operand, _ in node.operands)
            apart.update(operand for operand, _ in node.operands if operand.place != node.place)
    # A line of text holds one line of Python, so that an error can name it, while there is room.
    if len(apart) > MOST_APART:
        apart.clear()

    lines, places, names = [], [], Names()
    pieces: dict[Node, Piece] = {}
    for node in nodes:
        if not (uses[node] or node.name or node.is_statement):
            continue
        piece = pieces[node] = _join(node, pieces)
        if node.is_statement:
            lines.append(piece.text)
        elif (node.name or uses[node] > 1 or node in apart
              or piece.depth > DEEPEST or len(piece.text) > WIDEST):
            pieces[node] = Piece(names.new(node.name or "t"), ATOM, 0)
            lines.append(f"{pieces[node].text} = {piece.text}")
        else:
            continue
        places.append(node.place)
    return "".join(line + "\n" for line in lines), places


def _join(node: Node, pieces: dict[Node, Piece]) -> Piece:
    parts, depth = [node.form[0]], 0
    for (operand, needed), after in zip(node.operands, node.form[1:]):
        piece = pieces[operand]
        parts += [piece.text if piece.binds >= needed else f"({piece.text})", after]
        continues_a_chain = node.binds in (SUM, PRODUCT) and piece.binds == needed == node.binds
        depth = max(depth, piece.depth + (not continues_a_chain))
    return Piece("".join(parts), node.binds, depth)


class Names:
    def __init__(self) -> None:
        self.taken = {"inf", "pi", *keyword.kwlist}
        self.counts: Counter[str] = Counter()

    def new(self, wish: str) -> str:
        stem = re.sub(r"\W+", "_", wish, flags=re.ASCII).strip("_")[:40]
        name = stem = stem if stem.isidentifier() else "v" + stem
        while name in self.taken:
            self.counts[stem] += 1
            name = f"{stem}{self.counts[stem]}"
        self.taken.add(name)
        return name
