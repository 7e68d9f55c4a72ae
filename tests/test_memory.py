import pytest

from ventcel_core import InputError, memory


def test_a_refusal_gives_the_estimate_and_the_override(monkeypatch):
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", "2")
    memory.require(1e5, 3, 3)  # 20 nodes a cell: 1.19 GB
    with pytest.raises(InputError, match=r"2\.38 GB.* 2 GB.*VENTCEL_MAX_MEMORY"):
        memory.require(2e5, 3, 3)
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", " 4 GB")
    memory.require(2e5, 3, 3)


@pytest.mark.parametrize("text", ["lots", "0", "-1", "nan", "500MB"])
def test_a_bad_override_is_refused(monkeypatch, text):
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", text)
    with pytest.raises(InputError, match="positive number of GB"):
        memory.budget()


def test_a_containers_limit_is_the_budget(monkeypatch):
    monkeypatch.delenv("VENTCEL_MAX_MEMORY", raising=False)
    monkeypatch.setattr("ventcel_core.cgroups.memory_limit", lambda: 500)
    assert memory.budget() == 500
