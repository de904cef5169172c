from pathlib import Path

import pytest

import sbmlgen
from sbmlgen.base.files import atomic_path


def test_a_failed_write_keeps_the_old_file():
    Path("x.csv").write_text("old")
    with pytest.raises(sbmlgen.InputError, match="No space left"), atomic_path("x.csv") as scratch:
        scratch.write_text("new")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
