"""The search space, the problem, the evolution, the engine and the result."""
