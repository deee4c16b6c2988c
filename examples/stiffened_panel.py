"""Design a ribbed floor panel, from named variables to a few designs to choose among.

The model is a simply supported strip under an even load, with round figures for its materials.
It also runs as `idea-fast run examples/stiffened_panel.py:problem`.
"""

import idea_fast as idea

# Density in kg/m3, modulus and strength in Pa, and a price for each kg.
METALS = {
    "steel": (7850, 210e9, 350e6, 1.2),
    "aluminium": (2700, 70e9, 240e6, 4.0),
    "titanium": (4430, 114e9, 880e6, 30.0),
    "magnesium": (1800, 45e9, 150e6, 7.0),
}
SPAN, WIDTH, LOAD = 2.0, 1.0, 20e3  # m, m and N/m


def panel(design):
    density, modulus, strength, price = METALS[design["metal"]]
    skin, web, depth, ribs = (design[name] for name in ("skin", "web", "depth", "ribs"))
    plate, webs = WIDTH * skin, ribs * web * depth  # areas of the section
    inertia = webs * depth**2 / 12 + plate * webs / (plate + webs) * (depth / 2) ** 2
    stress = LOAD * SPAN**2 / 8 * (depth - webs * depth / 2 / (plate + webs)) / inertia
    mass = density * SPAN * (plate + webs)
    return {
        "mass": mass,
        "cost": price * mass + 15 * ribs,
        "stiffness": 384 * modulus * inertia / (5 * SPAN**3) / 1e6,
        "yielding": 1.5 * stress / strength - 1,
        "buckling": stress / (3.6 * modulus * (skin * (ribs + 1) / WIDTH) ** 2) - 1,
        "slenderness": depth / web / 40 - 1,
    }


problem = idea.Problem.from_variables(
    panel,
    {
        "metal": idea.Choice(list(METALS)),
        "skin": idea.Real(5e-4, 1e-2, log=True),
        "web": idea.Real(5e-4, 1e-2, log=True),
        "depth": idea.Real(0.02, 0.15),
        "ribs": idea.Integer(2, 12),
    },
    objectives={"mass": "min", "cost": "min", "stiffness": "max"},
    constraints=["yielding", "buckling", "slenderness"],
)

if __name__ == "__main__":
    result = idea.minimize(problem, n_gen=100, archive="front", seed=1)
    designs = result.archive.designs
    print(f"{len(designs)} non-dominated designs, and five of them:")
    for row in idea.pick(result.archive, 5):
        mass, cost, stiffness = result.archive.F[row]
        metal, ribs = designs[row]["metal"], designs[row]["ribs"]
        print(f"{metal:10}{ribs:3} ribs {mass:5.0f} kg, costs {cost:5.0f}, {stiffness:5.1f} MN/m")
