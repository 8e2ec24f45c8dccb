"""A loop gives the same, bit for bit, whether its passes run side by side, look ahead, or follow each other."""

import random
from decimal import ROUND_HALF_UP, Decimal

import pytest
from programs import attempt, run
from runmodel.runtime.algebra.expressions import few, lookahead
from runmodel.runtime.algebra.store import table
from runmodel.runtime.interfaces.command.main import main
from runmodel.runtime.interpreter.statements import interpreter, side_by_side

DATA = """
Set i / a1*a7 /, some(i), link(i,i); Alias (i,j,k,n);
Parameters p(i,j), q(i,j), u(i), w(i), s; Variable x(i); File f / out.txt /;
p(i,j)$(uniform(0,1) < 0.6) = uniform(-2,2); q(i,j)$(uniform(0,1) < 0.3) = uniform(0,2); u(i) = uniformInt(0,2);
w(i) = 1/ord(i); s = 1; some(i) = ord(i) <> 3; link(i,j) = uniform(0,1) < 0.4; x.l(i) = 1; p('a2','a3') = eps;
put f;
"""


def random_loop(dice, bound=()):
    def index(names):
        return dice.choice([*names, *names, *names, "'a2'", f"{names[-1]}-1"])

    def element(names):
        first, second = index(names), index(names)
        return dice.choice([f"p({first},{second})", f"q({first},{second})", f"u({first})", f"w({first})", "s"])

    def value(names):
        choices = [element(names), f"ord({names[-1]})", "card(q)", f"x.l({index(names)})"]
        if "n" not in names:
            choices += [f"sum(n$link({names[0]},n), {element([*names, 'n'])}*w(n))"] * 2
        return dice.choice(choices) + dice.choice(["", f" + {element(names)}", f"*{element(names)}", f"/u({names[0]})"])

    def statement(names):
        kind, own = dice.random(), ",".join((names * 2)[:2])
        if kind < 0.25 and len(names) < 3:
            return random_loop(dice, names)
        if kind < 0.35:
            return f"if({element(names)} > 0, {statement(names)} else {statement(names)});"
        if kind < 0.55:
            return f"put {names[-1]}.tl, 'yes'$u({names[0]}), ({value(names)}):9:3 {dice.choice('/ ')};"
        if kind < 0.65:
            return f"q({names[0]},n)${element([*names, 'n'])} = {value([*names, 'n'])};"
        target = dice.choice([f"q({own})", f"q({own})", f"x.fx({names[0]})", element(names)])
        return f"{target} {dice.choice(['=', '=', '$='])} {value(names)};"

    names = [*bound, "ijk"[len(bound)]]
    condition = dice.choice(["", f"$some({names[-1]})", f"$link({names[0]},{names[-1]})", f"${element(names)}"])
    return f"loop({names[-1]}{condition}, {' '.join(statement(names) for _ in range(dice.randint(1, 2)))});"


def outcome(source, folder):
    ran = attempt(source, folder=folder)
    assert ran.exit_code in (0, 3), ran.messages
    stored = [ran.records(name) for name in ("p", "q", "u", "w", "s", "x.l", "x.up")]
    return stored, (folder / "out.txt").read_text(), bool(ran.errors)


def loop_with_a_helper(dice, bound=()):
    """Its passes would be independent but for s, which they may or may not set before they read it."""
    names = [*bound, "ijk"[len(bound)]]
    own = ",".join((names * 2)[:2])

    def statement(depth=0):
        kind, new = dice.random(), dice.choice([f"p({own})", f"u({names[-1]})", f"sum(n, p({names[-1]},n))", "s*2"])
        if kind < 0.2 and len(names) < 3:
            return loop_with_a_helper(dice, names)
        if kind < 0.35 and not depth:
            return f"if({new} > 0, {statement(1)} {dice.choice(['', f'else {statement(1)}'])});"
        if kind < 0.65:
            return f"s{dice.choice(['', '', f'$some({names[-1]})', '$s'])} {dice.choice(['='] * 9 + ['$='])} {new};"
        reads = ["put s:9:3 /;", f"q({names[0]},n)$s = w(n)/s;", "put (sum(n$(w(n) > s), s)):9:3;", "put card(s);"]
        return dice.choices(reads, [4, 3, 2, 1])[0]

    condition, first = dice.choice(["", "", f"$some({names[-1]})", f"$(w({names[-1]}) < s)"]), f"s = p({own});"
    body = [first] * (dice.random() < 0.7) + [statement() for _ in range(dice.randint(1, 3))]
    return f"loop({names[-1]}{condition}, {' '.join(body)});"


@pytest.mark.parametrize("random_loop", [random_loop, loop_with_a_helper])
@pytest.mark.parametrize("seed", range(4))
def test_random_loops(random_loop, seed, tmp_path, monkeypatch):
    dice, fused = random.Random(seed), []
    sources = [f"{DATA} f.pc = {dice.choice([2, 3, 5, 6])}; f.ps = 9; {random_loop(dice)}" for _ in range(25)]
    with monkeypatch.context() as patch:
        patch.setattr(interpreter, "with_independent_passes", lambda loop: None)
        patch.setattr(few, "FEW_TUPLES", -1)
        patch.setattr(lookahead, "sources_of", lambda parts: None)
        expected = [outcome(source, tmp_path) for source in sources]
    put_at_once = side_by_side.SideBySide.run
    monkeypatch.setattr(side_by_side.SideBySide, "run", lambda *both: fused.append(put_at_once(*both)))
    monkeypatch.setattr(side_by_side, "WORTH_ARRAYS", 0)
    monkeypatch.setattr(side_by_side, "_MOST_ROWS", 5)
    monkeypatch.setattr(table, "_LONG", 4)
    monkeypatch.setattr(table, "_HANDFUL", 1)
    for source, wanted in zip(sources, expected):
        assert outcome(source, tmp_path) == wanted, source
    assert fused


def test_a_helper_does_not_keep_passes_from_running_side_by_side_and_ends_with_its_last_value(monkeypatch):
    runs, at_once = [], side_by_side.SideBySide.run
    monkeypatch.setattr(side_by_side.SideBySide, "run", lambda *both: runs.append(at_once(*both)))
    ran = run("""
        Set i / 1*99 /; Alias (i,j); Parameters total, part(i,j);
        loop(i$(ord(i) < 99), total = ord(i); part(i,i) = total; loop(j$(ord(j) < 60 - ord(i)),
          total = -ord(j); part(i,j) = total));
    """)
    assert (len(runs), ran["part(3,5)"], ran["part(70,70)"], ran["total"]) == (1, -5, 70, 98)


def test_a_helper_of_an_inner_loop_holds_only_one_frame_of_passes(monkeypatch):
    largest, write = [0], table.Table.write
    monkeypatch.setattr(side_by_side, "_MOST_ROWS", 300)
    monkeypatch.setattr(table.Table, "write", lambda *given: write(*given) or largest.append(given[0].size_bound))
    ran = run("""
        Set i / 1*99 /; Alias (i,j); Parameters gap, near(i,j);
        loop(i, loop(j, gap = abs(ord(i) - ord(j)); if(gap < 2, near(i,j) = 1)));
    """)
    assert (len(ran.records("near")), max(largest) <= 300) == (3 * 99 - 2, True)


def test_a_scalar_that_only_some_passes_set_is_carried_on():
    ran = run("""
        Set i / 1*99 /; Parameters last, seen(i);
        loop(i, if(mod(ord(i), 10) = 1, last = ord(i)); seen(i) = last);
    """)
    assert ran["seen(25)"] == 21


def test_a_fault_names_a_helper_with_its_pass():
    ran = attempt("""
        Set i / a1*a99 /; Parameters d(i), level, share(i); d(i) = ord(i) <> 50;
        loop(i, level = d(i); share(i)$(level >= 0) = 1/level);
    """)
    assert "division by zero in share(a50): level (in the loop at a50) is 0" in ran.messages
    assert "its condition lets this element through" in ran.messages


def test_nested_loops_pair_two_sets_by_position():
    ran = run("""
        Sets i / 1*60 /, old / o1*o60 /; Parameters source(old), copy(i);
        source(old) = sqr(ord(old));
        loop(i, loop(old$(ord(old) = ord(i)), copy(i) = source(old)));
    """)
    assert ran.records("copy") == {str(number): number**2 for number in range(1, 61)}


def test_looking_ahead_reports_nothing_of_passes_that_a_condition_skips():
    ran = run("""
        Set i / a1*a99 /; Alias (i,j); Parameter d(i); Scalar total / 0 /;
        d(i) = ord(i) <> 50;
        loop(i, if(d(i), total = total + sum(j$(1/d(i) = 1), 1)));
    """)
    assert (ran["total"], ran.messages) == (98 * 99, "")


def test_a_small_assignment_in_a_loop_still_skips_absent_records():
    ran = run("""
        Sets i / a, b /, t / 1*9 /; Parameters top(i) / a 6 /, bottom(i) / a 2 /, ratio(i); Scalar total / 0 /;
        loop(t, top('a') = top('a') + 2; ratio(i) = top(i)/bottom(i); total = total + sum(i, top(i)/bottom(i)));
    """)
    assert (ran.records("ratio"), ran["total"]) == ({"a": 12}, sum(range(4, 13)))


def test_looking_ahead_does_not_swallow_an_error():
    ran = attempt("""
        Set i / a1*a99 /; Alias (i,j); Parameter d(i); Scalar total / 0 /;
        d(i) = ord(i) <> 50;
        loop(i, total = total + sum(j$(1/d(i) = 1), 1));
    """)
    assert ran.exit_code == 3
    assert "d(a50) is 0" in ran.messages


def test_put_rounds_the_shortest_decimal_form_half_up(tmp_path):
    dice = random.Random(1)
    numbers = [round(dice.uniform(-1, 1) * 10 ** dice.randint(0, 9), dice.randint(2, 9)) for _ in range(2000)]
    data = "\n".join(f"n{at} {number!r}" for at, number in enumerate(numbers))
    run(
        f"Set i / n0*n1999 /; Parameter p(i) / {data} /; File f; put f; loop(i, put p(i):0:2, ' ', p(i):0:7 /);",
        folder=tmp_path,
    )
    expected = [Decimal(repr(x)).quantize(Decimal(last), ROUND_HALF_UP) for x in numbers for last in ("1e-2", "1e-7")]
    assert list(map(Decimal, (tmp_path / "f.put").read_text().split())) == expected


def test_a_long_loop_that_overwrites_what_the_user_set_is_still_noticed(tmp_path, capsys):
    (tmp_path / "m.gms").write_text("Set i / 1*99 /; Parameter p(i); loop(i, p(i) = 1);")
    assert main([str(tmp_path / "m.gms"), "--set", "p(7)=3"]) == 0
    assert "overwrites p(7)" in capsys.readouterr().err
