import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ventcel_core import InputError
from ventcel_core.book.parameters import overrides, read_parameters


def notebook(source, **profiles):
    cell = new_code_cell(source, metadata={"tags": ["parameters"]})
    return new_notebook(cells=[cell], metadata={"ventcel": profiles})


BOOK = {
    "disk": notebook("sizes = [1]\nalpha: float = 1\nbeta = 1", full={"sizes": [2], "beta": 2}),
    "lifts": notebook("alpha = 1\nlifts = ['paper']\ncheck = True"),
}


def test_a_notebooks_own_values_beat_shared_ones_which_beat_the_profile():
    user = {"alpha": 3, "sizes": [3], "lifts": ["hybrid"], "disk": {"alpha": 4}}
    assert overrides(BOOK, "full", user) == {
        "disk": {"sizes": [3], "beta": 2, "alpha": 4},
        "lifts": {"alpha": 3, "lifts": ["hybrid"]},
    }


@pytest.mark.parametrize(
    ("user", "wanted"), [({"sizes": 0.1}, "a list"), ({"check": "no"}, "true")]
)
def test_a_value_of_the_wrong_kind_is_refused(user, wanted):
    with pytest.raises(InputError, match=wanted):
        overrides(BOOK, "full", user)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "values.yml"
    path.write_bytes("beta: 1e-6\r\n\r\nsolution: y*π\r\nsizes: [.5, 1E2]\r\n".encode(encoding))
    assert read_parameters(path) == {"beta": 1e-6, "solution": "y*π", "sizes": [0.5, 100.0]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac-roman"])
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding):
    path = tmp_path / "values.yml"
    path.write_bytes("# degré, für…\r\ndegrees: [2]  # é\r\n".encode(encoding, "ignore"))
    assert read_parameters(path) == {"degrees": [2]}


def test_a_value_in_a_guessed_code_page_gets_a_warning(tmp_path):
    (tmp_path / "values.yml").write_bytes("folder: résultats".encode("cp1252"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_parameters(tmp_path / "values.yml") == {"folder": "résultats"}


@pytest.mark.parametrize("text", [None, "a = 1", "a: [1", "a: 2020-01-01", "a: !!python/name:id"])
def test_an_unusable_file_is_refused(tmp_path, text):
    if text:
        (tmp_path / "values.yml").write_text(text)
    with pytest.raises(InputError):
        read_parameters(tmp_path / "values.yml")
