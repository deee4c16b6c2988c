"""A legend from the words in which a checkpoint has a model's names: see `Naming.described`."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from idea_kernels._breeding import LINEAR, LOGARITHMIC, UNORDERED
from idea_kernels._runtime import Floats

from .._problems import Legend, Limit

_TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)


def legend_from(described: Mapping[str, str], numbered: Legend, xu: Floats) -> Legend:
    ends = np.cumsum([len(names) for names in numbered[:3]]).tolist()
    names = list(described)
    x, f, g, outputs = (names[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True))
    options = {
        name: _options(described[name][len("Choice([") : -len("])")], int(last) + 1)
        for name, last in zip(x, xu, strict=True)
        if described[name].startswith("Choice(")
    }
    scale = [
        UNORDERED if name in options else LOGARITHMIC if "log=True" in described[name] else LINEAR
        for name in x
    ]
    limits = {}
    for name in g:
        if found := dict(re.findall(r"([<>])= (\S+)", described[name])):
            limits[name] = Limit(float(found.get(">", "-inf")), float(found.get("<", "inf")))
    named = numbered._replace(variables=x, objectives=f, constraints=g, outputs=outputs)
    return named._replace(scale=np.array(scale), options=dict(options), limits=limits)


def _options(listed: str, n: int) -> list[object]:
    """From their `repr`s. If those cannot be told apart, the options are numbered.

    >>> _options("'a, b', 16, <function tanh>, Steel(grade=2, hard=True)", 4)
    ['a, b', 16, 'tanh', 'Steel(grade=2, hard=True)']
    """
    texts, depth = [""], 0
    for token in _TOKEN.findall(listed):
        depth += (token in "([{<") - (token in ")]}>")
        if token == "," and not depth:
            texts.append("")
        else:
            texts[-1] += token
    if len(texts) != n:
        return [f"option {k + 1}" for k in range(n)]
    return [_option(text.strip()) for text in texts]


def _option(text: str) -> object:
    with suppress(SyntaxError, TypeError, ValueError):
        return ast.literal_eval(text)
    return re.sub(r"^<(?:function|class) '?(?:.*\.)?(.+?)'?>$", r"\1", text)
