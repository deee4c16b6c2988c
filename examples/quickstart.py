"""Solve a built-in problem with both variants, and measure the fronts."""

import idea_fast as idea

problem = idea.get_problem("idtlz1", n_obj=5)
front = problem.pareto_front()

for variant in ("paper", "plus"):
    result = idea.minimize(problem, seed=1, variant=variant)
    igd, hv = idea.igd(result.F, front), idea.hypervolume(result.F, front=front)
    print(f"{variant}: IGD {igd:.4f}, hypervolume {hv:.4f}, in {result.elapsed:.2f} s")
