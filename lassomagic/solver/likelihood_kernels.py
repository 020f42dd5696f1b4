"""The compiled likelihoods. They have their own file so that a linear fit need not compile them.

Each returns half the weighted deviance at the index `eta`, and fills in `score`, its derivative in
each eta with the sign reversed, and `curvature`, its second derivative.
"""

import math

from lassomagic.arrays import Floats, Integers
from lassomagic.solver.kernels import kernel

# Caps on an exponent. They are reached only by steps that the line search then rejects, and by
# held-out rows far outside the training data, whose deviance must stay finite.
_LARGEST_INDEX = 150.0
_WIDEST_SPREAD = 600.0
_ROUNDING = 1e-15
_NORMAL_TAIL_FROM = -30.0


@kernel("VVVVV", inner=False)
def logit(y: Floats, weights: Floats, eta: Floats, score: Floats, curvature: Floats) -> float:
    total = 0.0
    for row in range(len(y)):
        sign = 2 * y[row] - 1
        margin = sign * eta[row]
        tail = math.exp(-abs(margin))
        likelier = 1 / (1 + tail)
        # log1p takes twice as long as these two.
        surprise = math.log(1 + tail) if tail > 1e-5 else tail * (1 - tail * (0.5 - tail / 3))
        score[row] = weights[row] * sign * likelier * (tail if margin > 0 else 1.0)
        curvature[row] = weights[row] * tail * likelier * likelier
        total += weights[row] * (surprise - min(margin, 0.0))
    return total


@kernel("VVVVV", inner=False)
def probit(y: Floats, weights: Floats, eta: Floats, score: Floats, curvature: Floats) -> float:
    total = 0.0
    for row in range(len(y)):
        sign = 2 * y[row] - 1
        z = sign * eta[row]
        log_density = -0.5 * (z * z + math.log(2 * math.pi))
        if z > _NORMAL_TAIL_FROM:
            tail = 0.5 * math.erfc(abs(z) / math.sqrt(2))
            log_chance = math.log1p(-tail) if z > 0 else math.log(tail)
            mills = math.exp(log_density) / (1 - tail if z > 0 else tail)
            excess = mills + z
        else:
            # Laplace's continued fraction for the inverse Mills ratio.
            excess = 1 / (-z + 2 / (-z + 3 / (-z + 4 / (-z + 5 / -z))))
            mills = excess - z
            log_chance = log_density - math.log(mills)
        score[row] = weights[row] * sign * mills
        curvature[row] = weights[row] * mills * excess
        total -= weights[row] * log_chance
    return total


@kernel("VVVVVV", inner=False)
def poisson(
    y: Floats, log_y: Floats, weights: Floats, eta: Floats, score: Floats, curvature: Floats
) -> float:
    total = 0.0
    for row in range(len(y)):
        index = min(eta[row], _LARGEST_INDEX)
        # In terms of ln(mu / y), so that huge counts do not cancel.
        gap = index - log_y[row]
        is_near = y[row] > 0 and abs(gap) < 1
        excess = y[row] * math.expm1(gap) if is_near else math.exp(index) - y[row]
        score[row] = -weights[row] * excess
        curvature[row] = weights[row] * max(y[row] + excess, 0.0)
        total += weights[row] * (excess - y[row] * gap)
    return total


@kernel("Mif", exact=True)
def _add(sums: Floats, slot: int, value: float) -> None:
    """Add to sums[0, slot], keeping in sums[1, slot] what rounding would lose."""
    old = sums[0, slot]
    new = old + value
    taken = new - old
    sums[0, slot] = new
    sums[1, slot] += (old - (new - taken)) + (value - taken)


@kernel("VVVIIVfVVVMM", inner=False, exact=True)
def cox(
    failed: Floats,
    weights: Floats,
    eta: Floats,
    first: Integers,
    last: Integers,
    deaths: Floats,
    depth: float,
    score: Floats,
    curvature: Floats,
    risks: Floats,
    at_risk: Floats,
    hazard: Floats,
) -> float:
    """Breslow's partial likelihood, in O(n).

    Row i is at risk at the failure times numbered from first[i] + 1 to last[i]; `deaths` is the
    weight that fails at each. Fills `risks` with each row's weighted exp(eta), on some scale, and
    at_risk[0] with their sums. Both matrices come as zeros. Delayed entry subtracts from a running
    sum, so sums carry their rounding errors along. A time whose sum is below `depth` times the
    largest risk is beyond this scale: it is left out, and its sum is set to infinity.
    """
    top, largest, total = -math.inf, 0.0, 0.0
    for row in range(len(eta)):
        top = max(top, eta[row]) if first[row] < last[row] else top
    for row in range(len(eta)):
        index = max(min(eta[row] - top, 0.0), -_WIDEST_SPREAD)
        risks[row] = weights[row] * math.exp(index) * (first[row] < last[row])
        _add(at_risk, last[row], risks[row])
        _add(at_risk, first[row], -risks[row])
        largest = max(largest, risks[row])
    for time in range(len(deaths) - 2, 0, -1):
        _add(at_risk, time, at_risk[0, time + 1])
        at_risk[1, time] += at_risk[1, time + 1]
    for time in range(1, len(deaths)):
        size = max(at_risk[0, time] + at_risk[1, time], deaths[time] * math.exp(-_WIDEST_SPREAD))
        if size < depth * largest:
            size = math.inf
        else:
            total += deaths[time] * math.log(size / deaths[time])
        at_risk[0, time] = size
        hazard[0, time], hazard[1, time] = hazard[0, time - 1], hazard[1, time - 1]
        _add(hazard, time, deaths[time] / size)
    for row in range(len(eta)):
        end, start = last[row], first[row]
        exposure = (hazard[0, end] - hazard[0, start]) + (hazard[1, end] - hazard[1, start])
        curvature[row] = risks[row] * max(exposure, 0.0)
        failing = weights[row] * failed[row] * (at_risk[0, end] < math.inf)
        score[row] = failing - curvature[row]
        total -= failing * (eta[row] - top) if failing else 0.0
    return total


@kernel("MVIIM", inner=False)
def risk_set_sums(
    block: Floats, risks: Floats, first: Integers, last: Integers, sums: Floats
) -> None:
    """Sum each row of the block, times `risks`, over each risk set. `sums` comes as zeros."""
    for term in range(len(block)):
        for row in range(len(risks)):
            value = block[term, row] * risks[row]
            sums[term, last[row]] += value
            if first[row]:
                sums[term, first[row]] -= value
        for time in range(sums.shape[1] - 2, 0, -1):
            sums[term, time] += sums[term, time + 1]


@kernel("VVVVVVf", inner=False)
def assess(
    coefficients: Floats,
    gradient: Floats,
    curvature: Floats,
    l1: Floats,
    l2: Floats,
    scales: Floats,
    lambda_: float,
) -> tuple[float, float, float]:
    """The penalty; the worst miss of the optimality conditions beyond rounding, as a share of its
    penalty; and that rounding, for a column of unit scale.
    """
    size, weight, charge, worst = 10.0, 0.0, 0.0, 0.0
    for row in range(len(curvature)):
        weight += curvature[row]
    for column in range(len(coefficients)):
        size += abs(coefficients[column]) * scales[column]
    rounding = _ROUNDING * size * weight
    for column in range(len(coefficients)):
        value, bound = coefficients[column], lambda_ * l1[column]
        ridge = lambda_ * l2[column] * value
        charge += bound * abs(value) + ridge * value / 2
        net_gradient = gradient[column] - ridge
        miss = (
            abs(net_gradient - math.copysign(bound, value)) if value else abs(net_gradient) - bound
        )
        share = (miss - rounding * scales[column]) / (bound if bound else lambda_ * scales[column])
        worst = worst if share <= worst else share if share >= 0 else math.inf
    return charge, worst, rounding
