"""Small parts that the other tests reach only in processes of their own."""

import signal
import time
from functools import partial
from types import FunctionType

import numba
import pytest

from idea_fast._support import _compilation
from idea_fast._support._extras import needing
from idea_kernels import _search, _selection
from idea_kernels._runtime._compiler import PlainCompiler
from idea_kernels._runtime._interrupts import clean_interrupts


def test_only_the_optional_package_itself_is_blamed_on_the_extra():
    with pytest.raises(ImportError, match=r"idea-fast\[it\]"), needing("absent", extra="it"):
        __import__("absent.part")
    with pytest.raises(ImportError, match="named 'its_own_need'"), needing("absent", extra="it"):
        __import__("its_own_need")


def test_ctrl_c_waits_until_numba_has_wrapped_its_results():
    usual, reached = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def run():
        with clean_interrupts():
            exec("press(2)", {"__name__": "numba.core.serialize", "press": signal.raise_signal})
            reached.append(True)
            for _ in range(1000):
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        run()
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert reached


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("missing", "notice"),
    [
        (["sample", "find_neighbours", "answer", "select_paper"], "about half a minute"),
        (["tallied", "select_plus"], "about ten seconds"),
        (["evaluate_wfg"], None),
    ],
)
def test_the_notice_says_once_how_much_is_left_to_compile(missing, notice, monkeypatch, capsys):
    def notices(compiler):
        for name in missing:
            nothing = FunctionType((lambda: 1).__code__, globals(), name)
            assert compiler(nothing)() == 1
        return capsys.readouterr().err.splitlines()

    monkeypatch.setattr(_compilation._announcer, "_announced", False)
    ours = partial(numba.njit, pipeline_class=PlainCompiler)
    assert notices(ours) == []
    with _compilation.announcing_compilation():
        assert notices(numba.njit) == []
        assert [notice in line for line in notices(ours)] == ([True] if notice else [])


def test_the_notice_knows_the_large_kernels_by_their_names():
    assert all(
        hasattr(_search, name) or hasattr(_selection, name) for name in _compilation._NOTICES
    )
