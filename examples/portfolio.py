"""Share a fund among at most 8 of 60 assets, for little risk, a high return and little carbon."""

import numpy as np

import idea_fast as idea

rng = np.random.default_rng(0)
RETURNS = rng.normal(rng.uniform(0, 0.02, 60), 0.05, (120, 60))  # ten years, month by month
CARBON = rng.uniform(10, 300, 60)
SMALLEST = 0.02  # A holding below this is not worth its fees.


def funds(designs):
    monthly = designs["shares"] @ RETURNS.T  # a row for each design
    carbon = designs["shares"] @ CARBON
    return {"risk": monthly.std(axis=1), "return": monthly.mean(axis=1), "carbon": carbon}


def without_crumbs(design):
    shares = np.where(design["shares"] < SMALLEST, 0, design["shares"])
    return {"shares": shares / shares.sum()}


problem = idea.Problem.from_variables(
    funds,
    {"shares": idea.Weights(60, most=8)},
    objectives={"risk": "min", "return": "max", "carbon": "min"},
    vectorized=True,
    repair=without_crumbs,
)
runs = [idea.minimize(problem, pop_size=100, n_gen=60, seed=seed) for seed in range(3)]
front = idea.merge(runs, epsilons={"risk": 0.002, "return": 0.001, "carbon": 10})

shares = front.designs[idea.pick(front)[0]]["shares"]
print(f"Of {len(front.F)} funds that differ enough to matter, the most balanced holds:")
for asset in np.flatnonzero(shares):
    print(f"  asset {asset}: {shares[asset]:.0%}")
