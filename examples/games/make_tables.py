#!/usr/bin/env python3
"""Writes the made-up table of each game in this folder, from a fixed seed. Needs NumPy."""
import csv
import pathlib

import numpy as np


def family(prefix, names, values):
    return {f"{prefix}_{name}": column for name, column in zip(names, values.T)}


def chance(score):
    return 1 / (1 + np.exp(-score))


def logistic(rng, n=200):
    months, bill, calls = rng.integers(1, 72, n), rng.uniform(20, 120, n), rng.poisson(1.5, n)
    left = rng.binomial(1, chance(-1.5 - 0.04 * months + 0.02 * bill + 0.5 * calls))
    return {"x_months": months, "x_bill": bill, "x_complaints": calls, "y": left}


def screening(rng, n=200):
    age, glucose, bmi = rng.integers(25, 85, n), rng.normal(105, 18, n), rng.normal(27, 4, n)
    sick = rng.binomial(1, chance(-15 + 0.04 * age + 0.08 * glucose + 0.12 * bmi))
    return {"x_age": age, "x_glucose": glucose, "x_bmi": bmi, "y": sick}


def rivals(rng, n=150):
    weekend, warmth = rng.binomial(1, 2 / 7, n), rng.normal(18, 6, n)
    return {
        "context_constant": np.ones(n), "context_weekend": weekend, "context_warmth": warmth,
        "demand_a": rng.normal(6 + 2 * weekend + 0.1 * warmth),
        "demand_b": rng.normal(9 + 3 * weekend - 0.05 * warmth),
    }


def instruments(rng, n=150):
    fuel, wage, fashion = rng.normal(3, 1, n), rng.normal(15, 2, n), rng.normal(size=n)
    price = rng.normal(2 + 0.8 * fuel + 0.3 * wage + fashion, 0.3)
    return {
        "x_constant": np.ones(n), "x_price": price,
        "z_constant": np.ones(n), "z_fuel": fuel, "z_wage": wage,
        "y": rng.normal(40 - 2 * price + 3 * fashion),
    }


def charging(rng, n=60):
    hours, arrives = np.arange(24), rng.integers(0, 12, (n, 1))
    parked = (hours >= arrives) & (hours < arrives + rng.integers(4, 13, (n, 1)))
    plug = parked * rng.choice([3.5, 7, 11], (n, 1))
    cars = {"need": plug.sum(1) * rng.uniform(0.1, 0.6, n), "wear": rng.uniform(0.002, 0.02, n)}
    return cars | {f"plug[{hour}]": plug[:, hour] for hour in hours}


def cournot(rng, n=40):
    firms = [1, 2, 3]
    return (
        {"demand": rng.uniform(4000, 6000, n), "elasticity": rng.uniform(1.1, 1.3, n)}
        | family("cost", firms, rng.normal([10, 7, 4], 0.5, (n, 3)))
        | family("scale", firms, rng.uniform(4.5, 5.5, (n, 3)))
        | family("beta", firms, np.tile([1.2, 1, 0.8], (n, 1)))
    )


def contest(rng, n=100):
    teams = ["red", "blue", "green", "grey"]
    return family("prize", teams, rng.lognormal(0, 0.3, (n, 4)) * [100, 80, 70, 40])


def bertrand(rng, n=100):
    products = ["acme_basic", "acme_plus", "bolt_basic", "bolt_plus", "corner"]
    brand = rng.normal(size=(n, 3))[:, [0, 0, 1, 1, 2]]
    quality = rng.normal(size=(n, 1)) * [0, 1, 0, 1, 0.5]
    taste = family("taste", products, brand + quality + [2, 3, 2, 3.2, 2.4])
    return taste | {"sensitivity": rng.uniform(0.8, 1.8, n)}


def network(rng, n=60):
    towns = ["port", "valley", "hills"]
    return (
        family("ceiling", towns, rng.normal([70, 80, 65], 8, (n, 3)))
        | family("slope", towns, rng.uniform(0.8, 1.2, (n, 3)) * [0.4, 0.5, 0.6])
    )


def matching(rng, n=30):
    sectors = ["farms", "factories", "shops", "offices"]
    surplus = rng.normal([-1, 0.5, -0.5, 1], 1.5, (n, 4))
    return {"workers": rng.integers(20, 90, n)} | family("surplus", sectors, surplus)


def parity(rng, n=200):
    rural = rng.binomial(1, 0.4, n)
    income, debt, years = rng.normal(50 - 9 * rural, 12), rng.gamma(3, 5, n), rng.poisson(7, n)
    repaid = rng.binomial(1, chance(-2 + 0.06 * income - 0.1 * debt + 0.2 * years))
    return {
        "income": income, "debt": debt, "years_employed": years, "rural": rural, "repaid": repaid,
    }


def policy(rng, n=200):
    states, earns = np.array(["new", "worn", "faulty", "broken"]), np.array([10, 8, 4, -15])
    moves = [[0.7, 0.3, 0, 0], [0, 0.6, 0.3, 0.1], [0, 0, 0.5, 0.5], [1, 0, 0, 0]]
    path = [0]
    for _ in range(n):
        path.append(rng.choice(4, p=moves[path[-1]]))
    now, then = path[:-1], path[1:]
    return {"state": states[now], "reward": rng.normal(earns[now]), "next_state": states[then]}


def tweedie(rng, n=200):
    age, engine, region = rng.integers(18, 80, n), rng.integers(50, 200, n), rng.integers(0, 3, n)
    exposure = rng.uniform(0.2, 3, n)
    accidents = rng.poisson(exposure * np.exp(-0.02 * age + 0.006 * engine - 0.4 * region))
    return {
        "driver_age": age, "engine_kw": engine,
        "region": np.array(["city", "suburb", "village"])[region],
        "exposure": exposure, "claims": rng.gamma(2 * accidents, 400),
    }


def binomial(rng, n=80):
    warmth, water, sown = rng.uniform(8, 26, n), rng.uniform(10, 60, n), rng.integers(10, 50, n)
    sprouted = rng.binomial(sown, chance(-4 + 0.18 * warmth + 0.03 * water))
    return {"warmth": warmth, "water_ml": water, "sown": sown, "sprouted": sprouted}


def quantile(rng, n=75):
    distance, parcels = rng.uniform(1, 20, n), rng.integers(1, 9, n)
    minutes = 8 + 2 * distance + 1.5 * parcels + rng.exponential(1 + 0.4 * distance)
    return {"x_distance": distance, "x_parcels": parcels, "y": minutes}


def market(rng, n=100):
    buyers = ["bakery", "cinema", "garage", "hotel"]
    return family("value", buyers, rng.lognormal(0, 0.6, (n, 4)) * rng.lognormal(1, 0.5, (n, 1)))


def schools(rng, n=47):
    return {"east": rng.beta(2, 3, n) * 10, "north": rng.beta(2, 3, n) * 10}


def svm(rng, n=120):
    sensors = rng.normal(size=(n, 3))
    failed = rng.binomial(1, chance(sensors @ [2, 1, -1.5] - 1))
    return family("x", ["vibration", "heat", "oil"], sensors) | {"y": failed}


def portfolio(rng, n=75):
    economy = rng.standard_t(4, (n, 1)) * [3, -0.5, -1, 5]
    returns = rng.normal([0.8, 0.3, 0.3, 1], [1.5, 1.5, 3, 6], (n, 4)) + economy
    return family("return", ["stocks", "bonds", "gold", "startups"], returns)


def adverts(rng, n=80):
    return family("appeal", ["shoes", "travel", "phones", "soap"], rng.gamma(2, 0.5, (n, 4)))


def neighbours(rng, n=61):
    frost = rng.uniform(0, 10, n)
    return {"frost": frost, "need_a": rng.laplace(12 + 3 * frost, 2),
            "need_b": rng.laplace(9 + 2 * frost, 2)}


def main():
    for make in (logistic, screening, rivals, instruments, charging, cournot, contest, bertrand,
                 network, matching, parity, policy, tweedie, binomial, quantile, market, schools,
                 svm, portfolio, adverts, neighbours):
        table = make(np.random.default_rng(1))
        path = pathlib.Path(__file__).with_name(make.__name__ + ".csv")
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(table)
            for row in zip(*table.values()):
                writer.writerow(cell if isinstance(cell, str) else f"{cell:.4g}" for cell in row)


if __name__ == "__main__":
    main()
