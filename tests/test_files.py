import json
import os
import re

import pytest

from ventcel_core import InputError
from ventcel_core.files import check_writable, write_text
from ventcel_core.report.tables import SUFFIXES, Table

LATIN_NAME = b"caf\xe9.msh".decode(errors="surrogateescape")  # as os.listdir gives it


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_table_that_names_a_file_in_another_encoding_is_saved_as_utf_8(tmp_path, suffix):
    Table(["mesh"], [[LATIN_NAME]], notes=[f"On {LATIN_NAME}: Ω"]).save(tmp_path / f"t{suffix}")
    assert re.search(r"caf.+\.msh", (tmp_path / f"t{suffix}").read_text("utf-8"))


def test_such_a_name_returns_from_json_unchanged(tmp_path):
    notes = [LATIN_NAME, "\ud800 is half a character, which Windows allows in a name", "Ω"]
    write_text(tmp_path / "notes.json", json.dumps(notes, ensure_ascii=False))
    assert json.loads((tmp_path / "notes.json").read_text("utf-8")) == notes


def test_a_file_that_another_program_holds_is_kept_and_the_cause_named(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(13, "Access is denied")

    write_text(tmp_path / "open.csv", "old")
    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match="Access is denied. .*has it open"):
        write_text(tmp_path / "open.csv", "new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_file_in_a_read_only_folder_is_refused_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "old.csv").touch()
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.isdir(path))
    with pytest.raises(InputError, match="permission denied"):
        check_writable(tmp_path / "old.csv")
    check_writable(os.devnull)


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "results").touch()
    with pytest.raises(InputError, match="results is a file, not a folder"):
        write_text(tmp_path / "results" / "u.csv", "")
