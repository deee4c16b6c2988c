import pytest

from idea_fast._support.messages import needing


def test_only_the_optional_package_itself_is_blamed_on_the_extra():
    with pytest.raises(ImportError, match=r"idea-fast\[it\]"), needing("absent", extra="it"):
        __import__("absent.part")
    with pytest.raises(ImportError, match="named 'its_own_need'"), needing("absent", extra="it"):
        __import__("its_own_need")
