"""Leduc poker in sequence form. The first player's value is −0.085606424.

    python3 examples/python/leduc.py

Six cards in three ranks, one for each player and one shared. Each antes 1. Bets are 2 before the
shared card and 4 after it, with at most two in a round. A pair wins, or else the higher rank.
"""

from collections import defaultdict
from itertools import product

import numpy as np

import polyak

# A sequence is a player's last move with all that she knew. Those of "no move yet" come first.
sequences: dict[object, int] = {"first": 0, "second": 1}
choices: dict[object, tuple[int, list[int]]] = {}  # the sequence before a decision, and its moves
payoffs: dict[tuple[int, int], float] = defaultdict(float)


def play(cards: tuple[int, ...], chance: float, past: str, last: list[int], pot: list[int]) -> None:
    """Moves are f (fold), c (check or call) and r (bet or raise); / turns the shared card."""
    now, shown = past.rpartition("/")[2], "/" in past
    player = len(now) % 2
    if now.endswith("f"):
        payoffs[last[0], last[1]] += chance * (pot[1] if player == 0 else -pot[0])
    elif len(now) > 1 and now.endswith("c") and shown:
        mine, yours = (card + 3 * (card == cards[2]) for card in cards[:2])
        payoffs[last[0], last[1]] += chance * pot[0] * np.sign(mine - yours)
    elif len(now) > 1 and now.endswith("c"):
        play(cards, chance, past + "/", last, pot)
    else:
        known = (cards[player], cards[2] if shown else None, past)
        moves = "f" * now.endswith("r") + "c" + "r" * (now.count("r") < 2)
        options = [sequences.setdefault((known, move), len(sequences)) for move in moves]
        choices[known] = last[player], options
        for move, sequence in zip(moves, options):
            after, raised = last.copy(), pot.copy()
            after[player] = sequence
            if move != "f":
                raised[player] = max(pot) + (move == "r") * (4 if shown else 2)
            play(cards, chance, past + move, after, raised)


for deal in product(range(3), repeat=3):
    if ways := 2 * (2 - deal[:1].count(deal[1])) * (2 - deal[:2].count(deal[2])):
        play(deal, ways / (6 * 5 * 4), "", [0, 1], [1, 1])

dim = len(sequences)
wins = np.zeros((dim, dim))
wins[tuple(zip(*payoffs))] = list(payoffs.values())
skew = wins.T - wins  # the first player maximises x·wins·x, and the second minimises it

# Each player starts with probability 1, and a decision shares out the probability of getting there.
flows = np.eye(2 + len(choices), dim) * (np.arange(dim) < 2)
for row, (before, options) in zip(flows[2:], choices.values()):
    row[before], row[options] = -1, 1

result = polyak.solve(lambda x: skew @ x, dim=dim, jvp=lambda x, v: skew @ v, lower=0,
                      A_eq=flows, b_eq=np.arange(len(flows)) < 2)
value = result.x @ wins @ result.x
print(f"{result.status} in {result.passes:.0f} passes: the first player's value is {value:.9f}")
assert result.success and abs(value + 0.085606424) < 1e-7
