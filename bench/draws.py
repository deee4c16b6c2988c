"""Plain problems, drawn at random: smooth, with one valley, and with no trap for an optimiser.

A draw's number decides all of it. `bench.sweep` runs them.
"""

import numpy as np

import idea_fast as idea

OBJECTIVES = 2, 2, 2, 3, 3, 3, 4, 5, 5, 6, 8, 10, 12
KINDS = "real", "real", "real", "whole", "binary", "mixed"
LIMITS = "absent", "absent", "loose", "binding", "binding", "binding"
RULES = "budgets", "demands", "capacities", "mass and stress", "budget and demand"
COUPLINGS = "separate", "separate", "rotated", "linked"


def products(ahead, last):
    """Return the m products by which DTLZ turns m - 1 positions into a front."""
    ones = np.ones((len(ahead), 1))
    return np.cumprod(np.hstack((ones, ahead)), axis=1) * np.hstack((last, ones))


def sphere(P):
    return products(np.cos(P * np.pi / 2), np.sin(P * np.pi / 2))


def broken(P):
    F = products(P, 1 - P)
    F[:, 0] += 0.12 * np.sin(3 * np.pi * P[:, 0]) ** 2
    return F


def curve(P):
    powers = np.geomspace(0.5, 2, P.shape[1])
    return np.hstack((P[:, :1] ** powers, 1 - P[:, :1]))


# From positions between 0 and 1 to the front.
FRONTS = {
    "concave": sphere,
    "linear": lambda P: products(P, 1 - P),
    "convex": lambda P: sphere(P) ** 4,
    "inverted": lambda P: 1 - sphere(P),
    "broken": broken,
    "degenerate": curve,
}
# These need no positions, so bits can have them too.
SUMS = "bowls", "gains"
# The fronts that a region of interest is cut from, with the norm that is 1 all over each.
NORMS = {"concave": 2, "linear": 1}


class Draw:
    """One problem. Its model works on U, which is X scaled to the unit cube."""

    def __init__(self, number):
        self._rng = rng = np.random.default_rng([2026, number])
        self.number, self.n_obj = number, int(rng.choice(OBJECTIVES))
        self.kind, self.limits, self.coupling = map(rng.choice, (KINDS, LIMITS, COUPLINGS))
        self.shape = rng.choice(SUMS if self.kind == "binary" else [*FRONTS, *SUMS, *SUMS])
        self.rule = rng.choice(RULES)
        self.condition = rng.choice([1, 1, 1e2, 1e4])
        fewest = max(self.n_obj + 2, 16 if self.kind == "binary" else 5)
        self.n_var = round(np.exp(rng.uniform(np.log(fewest), np.log(200))))
        self.ref_dirs = None
        if rng.random() < 0.08 and self.kind != "binary":
            self._take_an_interest()
        if self.shape == "gains" or (self.shape, self.coupling) == ("bowls", "linked"):
            self.coupling = "separate"
        self.xl, self.xu, self.integrality = self._draw_ranges()
        forms = {"bowls": self._draw_bowls, "gains": self._draw_gains}
        self._objectives = forms.get(self.shape, self._draw_front)()
        self._constraints = [] if self.limits == "absent" else self._draw_constraints()
        is_scaled = rng.random() < 0.5
        self.units = 10 ** (is_scaled * rng.uniform(-3, 6, self.n_obj))
        self.origin = is_scaled * rng.uniform(-10, 10, self.n_obj) * self.units
        self._constraint_units = 10 ** (is_scaled * rng.uniform(-3, 8, len(self._constraints)))

    def __str__(self):
        words = [f"{self.n_obj} objectives", f"{self.n_var} {self.kind}", self.shape]
        words += [self.coupling] * (self.coupling != "separate")
        words += [f"condition {self.condition:,.0f}"] * bool(self.condition > 1)
        words += [f"{self.limits} {self.rule}"] * (self.limits != "absent")
        return ", ".join(words + ["a region"] * (self.ref_dirs is not None))

    def __call__(self, X):
        U = (X - self.xl) / (self.xu - self.xl)
        F = self.origin + self.units * self._objectives(U)
        if not self._constraints:
            return F
        return F, np.column_stack([g(U) for g in self._constraints]) * self._constraint_units

    def problem(self):
        sizes = {"n_obj": self.n_obj, "n_constr": len(self._constraints)}
        return idea.Problem(
            self, self.xl, self.xu, **sizes, integrality=self.integrality, vectorized=True
        )

    def region(self):
        """Return the least and the greatest objective values in the region of interest, if any."""
        if self.ref_dirs is None:
            return None
        norms = np.linalg.norm(self.ref_dirs, NORMS[self.shape], axis=1, keepdims=True)
        patch = self.origin + self.units * self.ref_dirs / norms
        return patch.min(axis=0), patch.max(axis=0)

    def _take_an_interest(self):
        """Only the front itself scores then, and whole numbers could not reach it."""
        rng, self.limits, self.kind = self._rng, "absent", "real"
        self.shape, self.n_obj = rng.choice(list(NORMS)), min(self.n_obj, 5)
        self.n_var = min(self.n_var, 30)  # With more, no short run would come near the region.
        centre = rng.dirichlet(np.full(self.n_obj, 5))
        self.ref_dirs = 0.6 * centre + 0.4 * idea.reference_points(self.n_obj, 100)

    def _draw_ranges(self):
        rng, n = self._rng, self.n_var
        steps = {
            "real": np.zeros(n),
            "whole": np.full(n, rng.choice([10, 30, 100])),
            "binary": np.ones(n),
            "mixed": rng.choice([0, 0, 1, 10], n) * (np.arange(n) >= self.n_obj - 1),
        }[self.kind]
        widths = np.where(steps, steps, 10 ** rng.uniform(-2, 3, n))
        xl = np.where(steps, 0, rng.uniform(-1, 1, n) * widths)
        return xl, xl + widths, steps > 0

    def _draw_quadratic(self, n):
        """Return a function of offsets, which is about 1 for a random design."""
        rng = self._rng
        steepness = rng.permutation(np.geomspace(1, self.condition, n))
        turn = np.linalg.qr(rng.normal(size=(n, n))).Q if self.coupling == "rotated" else None
        weights = 9 * steepness / steepness.sum()
        return lambda D: (D if turn is None else D @ turn) ** 2 @ weights

    def _draw_front(self):
        """Some variables set the place on the front, and the others the distance from it."""
        rng, k = self._rng, self.n_obj - 1
        optimum, height = rng.uniform(0.25, 0.75, self.n_var - k), rng.choice([1, 3, 10])
        slopes = rng.uniform(-0.5, 0.5, self.n_var - k) * (self.coupling == "linked")
        distance, multiplies = self._draw_quadratic(self.n_var - k), rng.random() < 0.5

        def objectives(U):
            F = FRONTS[self.shape](U[:, :k])
            g = height * distance(U[:, k:] - optimum - slopes * (U[:, :1] - 0.5))[:, None]
            return F * (1 + g) if multiplies else F + g

        return objectives

    def _draw_bowls(self):
        centres = self._rng.uniform(0.2, 0.8, (self.n_obj, self.n_var))
        bowls = [(self._draw_quadratic(self.n_var), centre) for centre in centres]
        return lambda U: np.column_stack([bowl(U - centre) for bowl, centre in bowls])

    def _draw_gains(self):
        """Where a limit binds, every variable pushes against it. Otherwise they conflict."""
        rng, self.condition = self._rng, 1
        gains, power = rng.uniform(1, 10, (self.n_var, self.n_obj)), rng.choice([1, 0.5])
        if self.limits != "binding":
            gains -= 5.5
        elif self.rule == "demands":
            return lambda U: U ** (1 / power) @ gains
        return lambda U: -(U**power) @ gains

    def _draw_constraints(self):
        """Each limits a weighted mean of U, which is about 0.5 for a random design."""
        rng, n, binds = self._rng, self.n_var, self.limits == "binding"
        weights = rng.uniform(1, 10, (rng.integers(1, 4) + (self.rule == "capacities"), n))
        if self.rule == "capacities":
            weights *= np.arange(n) % len(weights) == np.arange(len(weights))[:, None]
        weights /= weights.sum(axis=1, keepdims=True)
        cap = rng.uniform(0.15, 0.4) if binds else rng.uniform(0.6, 0.75)
        if self.rule in ("budgets", "capacities"):
            return [lambda U, w=w: U @ w - cap for w in weights]
        if self.rule == "demands":
            return [lambda U, w=w: 1 - cap - U @ w for w in weights]

        # These pull in opposite ways, so both are set to let one known design through.
        known = rng.random(n) < cap if self.kind == "binary" else rng.uniform(0.5, 1.5, n) * cap
        steps = np.where(self.integrality, self.xu, 1e6)
        known = np.round(known.clip(0, 1) * steps) / steps
        first, second = weights[0], rng.dirichlet(np.ones(n))
        if self.rule == "budget and demand":
            values = lambda U: U @ first, lambda U: -U @ second
        else:
            values = lambda U: U**2 @ first, lambda U: 0.2 / (U + 0.2) @ second
        slack = 0.01 if binds else 0.3
        return [lambda U, value=value: value(U) - value(known) - slack for value in values]
