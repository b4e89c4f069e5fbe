"""Firms set prices for customers who choose by a logit rule. Python's loops write the game.

    python3 examples/python/nash_prices.py
"""

import numpy as np

import polyak
from polyak import lang as L

COSTS = {"north": 1.0, "south": 1.5, "west": 2.0}

rng = np.random.default_rng(0)
customers = {"taste": rng.normal(3, 1, (5000, len(COSTS))), "thrift": rng.uniform(0.8, 1.2, 5000)}

with polyak.Model() as game:
    prices = [L.var(firm, lower=cost) for firm, cost in COSTS.items()]
    appeal = L.columns("taste") - L.column("thrift") * L.concat(*prices)
    chances = L.softmax(L.concat(appeal, 0))  # the last choice is to buy nothing
    for k, (firm, cost) in enumerate(COSTS.items()):
        share = L.mean(chances[k])
        L.maximize(prices[k], (prices[k] - cost) * share)
        L.output(f"share of {firm}", share)

if __name__ == "__main__":
    result = polyak.solve(game, customers)
    for firm, price in result.values.items():
        print(f"{firm} charges {price:.3f}, and sells to {result.metrics[f'share of {firm}']:.1%}")
