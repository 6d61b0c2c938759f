"""Solutions of the PDE by means that share nothing with the characteristics solver.

Each returns the mean shares and then the mean payoff, as [time, strategy + 1].
"""

from itertools import product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit, logsumexp, roots_jacobi, softmax

from groupsel import model as gm


def means_of(result):
    return np.column_stack([result["share"], result["payoff"]])


def _means(model, fractions, log_weights):
    return softmax(log_weights) @ np.column_stack([fractions, model.game.mean_payoff(fractions)])


def costly_model(costs, *, lam, alpha):
    """Each strategy pays a fixed cost, and gives its group twice that: G = costs · fractions."""
    costs = np.array(costs, dtype=float)
    game = gm.matrix_game(2 * costs - costs[:, None], strategies="DCP"[: len(costs)])
    return gm.Model(game=game, rule=gm.Replicator(), lam=lam, start=gm.Alpha(alpha))


def costly_particles(model, time, spacing):
    """Fractions decay like exp(−cost·τ), and ∫G dτ is minus the logarithm of what is left."""
    costs, alpha = np.diag(model.game.matrix), np.array(model.start.alpha)
    margin = 25 + np.log1p(model.lam)
    axes = [
        np.arange(-margin / weight, cost * time + margin / alpha[0] + margin, spacing)
        for cost, weight in zip(costs[1:], alpha[1:], strict=True)
    ]
    ratios = np.stack(np.meshgrid([0.0], *axes), axis=-1).reshape(-1, len(costs))
    logs = ratios - logsumexp(ratios, axis=1, keepdims=True)
    later = logs - costs * time
    return softmax(later, axis=1), logs @ alpha - model.lam * logsumexp(later, axis=1)


def costly_truth(model, times, spacing=0.05):
    return np.array([_means(model, *costly_particles(model, time, spacing)) for time in times])


def bistable_truth(model, times):
    """DP under the rule fraction, from a uniform start, where dz/dτ = r·z(1−z)(z − rest).

    Partial fractions give the time of flight and ∫z dτ, and bisection inverts the first.
    """
    values = dict(model.game.parameters)
    r = values["p"] + values["k"]
    rest = (values["c"] + values["q"] + values["k"]) / r

    def place(u, end):
        """z and the logarithms of z, 1 − z and |z − rest|, at the logit u of the way to `end`."""
        z, length = rest + (end - rest) * expit(u), np.log(abs(end - rest))
        to_rest, to_end = length - np.logaddexp(0, -u), length - np.logaddexp(0, u)
        log_z, log_y = (np.log(z), to_end) if end else (to_end, np.log1p(-z))
        flight = (to_rest / (rest * (1 - rest)) - log_z / rest - log_y / (1 - rest)) / r
        return z, flight, (to_rest - log_y) / (r * (1 - rest)), to_rest + to_end - length

    rows, starts = [], np.arange(-40, 30, 0.1)
    for time in times:
        zs, log_weights = [], []
        for end in (0, 1):
            _, flight, integral, log_density = place(starts, end)
            low, high = starts, starts + r * time + 1
            for _ in range(60):
                middle = (low + high) / 2
                is_short = place(middle, end)[1] < flight + time
                low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
            z, _, later_integral, _ = place(low, end)
            zs.append(z)
            log_weights.append(log_density + model.lam * (later_integral - integral))
        z = np.concatenate(zs)
        rows.append(_means(model, np.column_stack([1 - z, z]), np.concatenate(log_weights)))
    return np.array(rows)


def conveyor_truth(model, times, *, kink, step):
    """Two strategies from a uniform start, all moving towards all-D, under any rule.

    Points one `step` of flight apart, with the kink midway between two, just shift by one place in
    each step. The error then has an expansion in the step, whose first two terms are removed.
    """
    coarse, middle, fine = (_conveyor(model, times, kink, step * k) for k in (4, 2, 1))
    first, second = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
    # Under pairwise the next term is step² · log(step), of which step² has now remained.
    factor = 4 if isinstance(model.rule, gm.Pairwise) else 8
    return (factor * second - first) / (factor - 1)


def _conveyor(model, times, kink, step):
    (dd, dp), (pd, pp) = model.game.matrix

    def speed(logit):
        return (dd - pd) * expit(-logit) + (dp - pp) * expit(logit)

    def orbit(sign, duration):
        marks = (np.arange(int(duration / step)) + 0.5) * step
        start, options = [np.log(kink / (1 - kink))], {"rtol": 1e-12, "atol": 1e-12}
        return solve_ivp(
            lambda _, u: sign * speed(u), (0, duration), start, t_eval=marks, **options
        )

    ahead, behind = times[-1] + 19 / (dp - pp), times[-1] + 17 / (dd - pd)
    logits = np.concatenate([orbit(-1, behind).y[0][::-1], orbit(1, ahead).y[0]])
    fractions = np.column_stack([expit(-logits), expit(logits)])
    strength = model.rule.strength(model.game, fractions)
    table = model.lam * step * model.rule.advantage(strength[:, None], strength)
    logs, rows = np.log(fractions.prod(axis=1) * speed(logits)), {}
    for count in range(1, round(times[-1] / step) + 1):
        # The implicit trapezoidal rule is symmetric in time, so its error has even powers only.
        gain = table @ softmax(logs)
        half = np.append((logs + gain / 2)[1:], -np.inf)
        for _ in range(3):
            gain = table @ softmax(half + gain / 2)
        logs = half + gain / 2
        rows[count] = _means(model, fractions, logs)
    return np.array([rows[round(time / step)] for time in times])


def plain_truth(model, times, nodes=14):
    """The equations as they are written, on Gauss's nodes for the start: good for short times."""
    count = len(model.game.strategies)
    if isinstance(model.start, gm.Groups | gm.Composition):
        first, weights = model.start.atoms()
    else:
        first, weights = _dirichlet_nodes(model.start.weights(model.game), nodes)

    def rates(_, state):
        fractions, weights = state[: first.size].reshape(first.shape), state[first.size :]
        payoffs = model.game.payoffs(fractions)
        moves = fractions * (payoffs - (fractions * payoffs).sum(axis=1, keepdims=True))
        moves += model.mutation * ((1 - fractions) / (count - 1) - fractions)
        moves += model.migration * (weights @ fractions - fractions)
        strength = model.rule.strength(model.game, fractions)
        advantage = model.rule.advantage(strength[:, None], strength)
        return np.append(moves, model.lam * weights * (advantage @ weights))

    options = {"t_eval": times, "rtol": 1e-10, "atol": 1e-12, "method": "DOP853"}
    states = solve_ivp(rates, (0, times[-1]), np.append(first, weights), **options).y.T
    return np.array(
        [
            _means(model, y[: first.size].reshape(first.shape), np.log(y[first.size :]))
            for y in states
        ]
    )


def _dirichlet_nodes(alpha, nodes):
    """Break a stick: each strategy takes a Beta-distributed part of what the earlier ones left."""
    rules = [
        zip(*roots_jacobi(nodes, alpha[u + 1 :].sum() - 1, alpha[u] - 1), strict=True)
        for u in range(len(alpha) - 1)
    ]
    breaks = np.array(list(product(*rules)))
    parts, weights = (breaks[..., 0] + 1) / 2, breaks[..., 1].prod(axis=1)
    ones = np.ones((len(parts), 1))
    left = np.cumprod(np.hstack([ones, 1 - parts]), axis=1)
    return left * np.hstack([parts, ones]), weights / weights.sum()
