"""Problems for the driver's tests, at module level so that other processes can import them."""

import numpy as np

import idea_fast as idea

DTLZ2 = idea.get_problem("dtlz2", n_obj=3)


def plane(x):
    return [x[0], x[1], 2 - x[0] - x[1] + (x[2] - 0.5) ** 2]


def fenced_plane(x):
    return plane(x), [0.5 - x[0] - x[1]]


def small(fun=plane, **options):
    return idea.Problem(fun, 0, [1, 1, 1], n_obj=3, **options)


def like_dtlz2(fun, **options):
    return idea.Problem(fun, DTLZ2.xl, DTLZ2.xu, n_obj=3, vectorized=True, **options)


def assert_same_run(a, b):
    for name in ("X", "F", "G"):
        assert getattr(a.population, name).tobytes() == getattr(b.population, name).tobytes()
        assert getattr(a, name).tobytes() == getattr(b, name).tobytes()
    assert (a.n_gen, a.n_eval, a.n_failed, a.seed) == (b.n_gen, b.n_eval, b.n_failed, b.seed)
    np.testing.assert_array_equal(a.history.worst, b.history.worst)


QUICK = {"pop_size": 12, "n_gen": 8, "seed": 1}

METALS = {"steel": (8, 3), "titanium": (4, 2), "wood": (1, 0.2)}
VARIABLES = {
    "depth": idea.Real(0.5, 3),
    "rate": idea.Real(1e-9, 1, log=True),
    "ribs": idea.Integer(1, 9),
    "metal": idea.Choice(list(METALS)),
}
NAMES = {"objectives": {"mass": "min", "stiffness": "max"}, "constraints": ["stress"]}


def beam(design):
    (density, modulus), size = METALS[design["metal"]], design["depth"] * design["ribs"]
    waste = (np.log10(design["rate"]) + 7) ** 2
    return {"stiffness": modulus * size, "mass": density * size + waste}, {"stress": 2 - size}


def named(fun=beam, variables=VARIABLES, **names):
    return idea.Problem.from_variables(fun, variables, **{**NAMES, **names})


STRUT = {
    "variables": {
        **VARIABLES,
        "wall": idea.Real(0.2, 1, step=0.1),
        "angle": idea.Integer(0, 90, step=15),
    },
    "objectives": NAMES["objectives"],
    "constraints": {"size": ">= 2", "lean": "<= 70"},
    "outputs": ["job", "area"],
}


def strut(design):
    """A beam with steps, limits and outputs, which sometimes fails."""
    if design["ribs"] == 7:
        raise ValueError("the mesh is too coarse")
    size, lean = design["depth"] * design["ribs"], design["angle"] * design["wall"]
    f = beam(design)[0]
    f["stiffness"] *= 1 + lean / 100
    return {**f, "size": size, "lean": lean, "job": f"{design['metal']}-1", "area": size * 2}


HOSTILE = ["</script><script>window.hacked=1</script>", "=1+1", 'a,"b"\nc', "<b>µ</b>&amp;", "-x"]
AS_IN_CSV = [f"'{text}" if text[0] in "=-" else text for text in HOSTILE]


def hostile():
    """Its names and its options are markup and formulas."""
    a, b, c, d, e = HOSTILE
    variables = {a: idea.Choice(HOSTILE), b: idea.Real(0, 1)}
    return named(
        lambda x: ([x[b], x[b]], [-1]), variables, objectives={c: "min", d: "max"}, constraints=[e]
    )


ROUND = {
    "variables": {
        "route": idea.Permutation(6),
        "stops": idea.Subset(6, size=(0, 3)),
        "blend": idea.Weights(4, total=100, most=2),
        "van": idea.Choice(["gas", "oil"]),
    },
    "objectives": {"time": "min", "gain": "max"},
    "constraints": {"last": "<= 4"},
    "outputs": ["job"],
    "args": (0.5,),
}


def delivery(d, toll):
    time = np.abs(np.diff(d["route"])).sum() + d["stops"].sum() + d["blend"][3] / 50
    gain = d["stops"] @ d["route"] + d["blend"] @ np.arange(4) / 50 - toll * (d["van"] == "oil")
    return {"time": time, "gain": gain, "last": d["route"][-1], "job": f"{d['van']}-1"}


def from_the_depot(d, *_):
    return d | {"route": np.roll(d["route"], -d["route"].argmin())}
