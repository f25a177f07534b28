"""Random formulas, and their moments by quadrature that shares no code with rodeprop."""

import numpy as np
from scipy import special

import rodeprop as rp

WITH_RULES = ["cos({})", "sin({})", "({})**2", "exp({}/3)", "(0.7*{} - 0.2)"]
ENTIRE = [*WITH_RULES, "cosh({}/2)", "sinh({}/2)", "({})**3"]
SMOOTH = [
    *ENTIRE, "tanh({})", "arctan({})", "sqrt(1 + ({})**2)", "log(2 + cos({}))", "1/(2 + sin({}))",
    "arccos(0.8*sin({}))", "tan(cos({}))", "(1.5 + sin({}))**0.3", "arctan2({}, 2)",
]  # fmt: skip
BINARY = ["({} + {})", "({} - {})", "{}*{}"]
_NAMES = [
    "cos",
    "sin",
    "tan",
    "exp",
    "cosh",
    "sinh",
    "tanh",
    "arctan",
    "arctan2",
    "sqrt",
    "log",
    "arccos",
]


def random_formula(generator, names, unary, steps):
    """Grow a formula in which inputs and subexpressions are used again and again."""
    pool = list(names)
    for _ in range(steps):
        template = generator.choice(unary if generator.random() < 0.5 else BINARY)
        pool.append(f"({template.format(pool[-1], generator.choice(pool))})")
        if generator.random() < 0.3:
            pool.append(generator.choice(pool))
    return max(pool, key=len)


def random_case(generator, kinds, unary, most_steps, reach, width):
    """Return a formula in x, y and z, as text and as a function, and a specification of those."""
    specification = {
        name: (kind, generator.uniform(-reach, reach), width())
        for name, kind in zip("xyz", kinds, strict=True)
    }
    text = random_formula(generator, "xyz", unary, generator.integers(2, most_steps + 1))
    return text, as_function(text), specification


def as_function(text):
    """Return the formula as a function of NumPy arrays or expressions. The text is our own."""
    return lambda values: eval(text, {name: getattr(np, name) for name in _NAMES}, values)


def inputs_for(specification):
    return {
        name: getattr(rp, kind)(mean, width, name=name)
        for name, (kind, mean, width) in specification.items()
    }


def _rule(kind, order):
    if kind in ("normal", "measured"):
        return special.roots_hermitenorm(order)
    if kind == "triangular":
        x, w = special.roots_legendre(order // 2)
        x = np.concatenate([(x - 1) / 2, (x + 1) / 2])
        return x, np.tile(w, 2) * (1 - abs(x))
    return (special.roots_legendre if kind == "uniform" else special.roots_chebyt)(order)


def tensor_moments(function, specification, order):
    rules = [_rule(kind, order) for kind, _, _ in specification.values()]
    nodes = np.ix_(*(x for x, _ in rules))
    weights = np.ones(())
    for _, w in rules:
        weights = np.multiply.outer(weights, w / w.sum())
    values = {
        name: mean + width * z
        for (name, (_, mean, width)), z in zip(specification.items(), nodes, strict=True)
    }
    with np.errstate(all="ignore"):
        y = function(values) + 0 * weights
        mean = (weights * y).sum()
        return mean, np.sqrt((weights * (y - mean) ** 2).sum())


def converged_moments(function, specification):
    """Return a mean, a deviation and their uncertainty; None if the quadrature does not settle."""
    coarse, fine = (tensor_moments(function, specification, order) for order in (40, 60))
    if not np.isfinite([*coarse, *fine]).all():
        return None
    doubt = max(abs(fine[0] - coarse[0]), abs(fine[1] - coarse[1]))
    return (
        (*fine, doubt + 1e-13 * (abs(fine[0]) + fine[1] + 1e-2))
        if doubt <= 1e-9 * fine[1]
        else None
    )


def formula_of(case, shape=()):
    """Build a stored case, as a scalar or as an array of independent copies."""
    inputs = {
        name: getattr(rp, kind)(np.full(shape, mean) if shape else mean, *widths)
        for name, (kind, mean, *widths) in case["inputs"].items()
    }
    if "correlation" in case:
        a, b, r = case["correlation"]
        (_, mean_a, std_a), (_, mean_b, std_b) = case["inputs"][a], case["inputs"][b]
        covariance = [[std_a**2, r * std_a * std_b], [r * std_a * std_b, std_b**2]]
        inputs[a], inputs[b] = rp.correlated([mean_a, mean_b], covariance)
    return rp.parse(case["formula"], inputs)


def gap(result, mean, std):
    return max(abs(result.mean - mean), abs(result.std - std))
