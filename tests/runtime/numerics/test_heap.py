from types import SimpleNamespace

import pytest
from runmodel.runtime.numerics import heap


@pytest.mark.parametrize(("is_ours", "nonzeros", "calls"), [(True, 10**7, 2), (True, 10, 0), (False, 10**7, 0)])
def test_only_the_commands_own_heap_is_changed_and_only_for_a_large_model(monkeypatch, is_ours, nonzeros, calls):
    made = []
    monkeypatch.setattr(heap, "is_ours", is_ours)
    monkeypatch.setattr(heap, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(heap.ctypes, "CDLL", lambda name: SimpleNamespace(mallopt=lambda *both: made.append(both)))
    heap.prepare_for(nonzeros)
    assert len(made) == calls
