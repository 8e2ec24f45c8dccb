from programs import run
from runmodel.runtime.interpreter.statements import progress
from runmodel.runtime.reports.console import Console


def test_statements_between_solves_show_their_line_and_pass_until_the_run_ends(monkeypatch):
    shown = []
    monkeypatch.setattr(Console, "progress", lambda self, text: shown.append(text))
    monkeypatch.setattr(progress, "_PAUSE", 0.0)
    run("""
        Sets t / y1, y2 /, i / 1*99 /; Parameters stock / 0 /, p(i);
        loop(t,
          stock = 2*stock + 1);
        loop(i,
          p(i) = 1);
    """)
    places = ["2", "3, in the loop at y1", "3, in the loop at y2", "4", "5"]
    assert shown == [*(f"running test.mdl:{place}" for place in places), ""]
