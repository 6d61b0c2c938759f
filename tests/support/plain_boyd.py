"""The generations model with every individual spelt out, for many runs at once."""

import numpy as np

D, C, P = range(3)


def play(rng, people, *, b, c, p, k, q, error, **_):
    """Who defected, and everyone's payoff, for strategies [run, group, member]."""
    n = people.shape[-1]
    defected, punishes = (people == D) | (rng.random(people.shape) < error), people == P
    defections, punishers = defected.sum(-1, keepdims=True), punishes.sum(-1, keepdims=True)
    payoff = 1 + b * (n - defections) / n - c * ~defected - q * punishes
    payoff -= punishes * k / n * (defections - defected) + defected * p / n * (punishers - punishes)
    return defected, payoff


def by_fraction(behaviour, rival):
    return (1 + (rival == D).mean(-1) - (behaviour == D).mean(-1)) / 2


def plain_boyd(rng, people, *, generations, mixing, conflict, mutation, wins=by_fraction, **game):
    """The strategies [run, group, member] after so many generations."""
    shape = _, m, n = people.shape
    run, group, member = np.indices(shape)
    for _ in range(generations):
        defected, payoff = play(rng, people, **game)
        behaviour = np.where(defected, D, people)

        abroad = rng.random(shape) < mixing
        there = np.where(abroad, (group + rng.integers(1, m, shape)) % m, group)
        who = np.where(
            abroad, rng.integers(n, size=shape), (member + rng.integers(1, n, shape)) % n
        )
        model = payoff[run, there, who]
        copies = rng.random(shape) < model / (model + payoff)
        people = np.where(copies, people[run, there, who], people)

        order, rows = rng.permuted(group[..., 0], axis=1), run[:, : m // 2, 0]
        one, other = order[:, : m // 2], order[:, m // 2 : m // 2 * 2]
        won = rng.random(one.shape) < wins(behaviour[rows, one], behaviour[rows, other])
        winner, loser = np.where(won, one, other), np.where(won, other, one)
        fight = rng.random(one.shape) < conflict
        people[rows[fight], loser[fight]] = people[rows[fight], winner[fight]]

        people = (people + (rng.random(shape) < mutation) * rng.integers(1, 3, shape)) % 3
    return people
