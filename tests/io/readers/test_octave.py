"""Octave's text format."""

from tests.io.writers import (
    assert_model,
    model,
    octave,
    read,
    refusal,
)


def test_octave_text():
    assert_model(model({"model.mat": octave()}))


def test_octave_structs_cells_and_other_types():
    text = (
        "# name: title\n# type: string\n# elements: 1\n# length: 3\nabc\n\n"
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: K\n# type: complex matrix\n# rows: 2\n# columns: 2\n (1,2) (3,0)\n (0,-1) (4,0)\n\n"
        "# name: list\n# type: cell\n# rows: 1\n# columns: 2\n"
        + "# name: <cell-element>\n# type: scalar\n7\n\n" * 2
        + "# name: M\n# type: global int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4\n"
    )
    assert [found.name for found in read({"a": text}).matrices] == ["s.K", "s.list{1}", "s.list{2}", "M"]
    assert_model(model({"a": text}), {"M": [[1, 3], [2, 4]], "K": [[1 + 2j, 3], [-1j, 4]]})


def test_octave_refusals():
    assert "save -v7" in refusal(model, {"a": b"Octave-1-L\0\1\0\0\0M"})
    assert "do not fit" in refusal(model, {"a": octave().rstrip().rpartition("\n")[0]})
    assert "line 17: 'NA'" in refusal(model, {"a": octave().replace("1 1 0.5", "1 1 NA")})
