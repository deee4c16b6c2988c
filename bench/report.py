"""pytest-benchmark's JSON, as a page of tables and a plot."""

from collections import defaultdict
from importlib import metadata
from statistics import median

from matplotlib.figure import Figure

from .tables import SECTIONS

LIBRARIES = "numba", "numpy", "pymoo", "pygmo", "genoxide", "vamos-optimization"


def rows_by_group(data):
    groups = defaultdict(list)
    for entry in data["benchmarks"]:
        row = {**entry["extra_info"], "seconds": entry["stats"]["min"]}
        if entry["group"] in ("runs", "lead", "published") and not row["generation"]:
            n_timed = row.get("n_timed", row["n_gen"])
            row["generation"] = (row["seconds"] - row.get("set_up", 0)) / n_timed
        groups[entry["group"]].append(row)
    return groups


def page(data, before=""):
    """Tables that the data lacks are taken from the page `before`."""
    kept = dict(part.split("\n\n", 1) for part in before.split("\n## ")[1:])
    cpu, groups = data["machine_info"]["cpu"], rows_by_group(data)
    installed = {d.name.lower(): d.version for d in metadata.distributions()}
    versions = [f"{n} {installed[n]}" for n in LIBRARIES if n in installed]
    parts = [
        "# Measured speed",
        f"Written by `make bench`, on {cpu['count']} cores of {cpu['brand_raw']}, with Python "
        f"{data['machine_info']['python_version']}, {', '.join(versions)}. "
        "[performance.md](performance.md) gives the method and explains the figures.",
    ]
    for section, title in SECTIONS.items():
        if groups[section.__name__]:
            kept[title] = section(groups[section.__name__])
        if title in kept:
            parts += [f"## {title}", kept[title].strip()]
    return "\n\n".join(parts) + "\n"


def draw(data):
    groups, lines = rows_by_group(data), defaultdict(lambda: defaultdict(list))
    for row in groups["growth"] + groups["runs"]:
        solver = row.get("solver", "idea-fast")
        if row["m"] == 5 and not solver.startswith(("idea-fast,", "idea-fast inside")):
            lines[solver][row["n"]].append(1000 * row["generation"])
    picture = Figure(figsize=(8.5, 4.2), layout="constrained")
    ax = picture.add_subplot(xscale="log", yscale="log")
    for solver, times in lines.items():
        style = {"lw": 2.5, "color": "black"} if solver == "idea-fast" else {"lw": 1.2}
        sizes = sorted(times)
        ax.plot(sizes, [median(times[n]) for n in sizes], "o-", ms=4, label=solver, **style)
    ax.set(xlabel="population", ylabel="ms a generation", title="DTLZ2 with 5 objectives")
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.grid(alpha=0.3)
    picture.legend(loc="outside right center", frameon=False)
    return picture
