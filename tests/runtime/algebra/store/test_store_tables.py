import numpy as np
import pytest
from programs import run
from runmodel.runtime.algebra.store import table as table_module
from runmodel.runtime.algebra.store.table import Table


@pytest.mark.parametrize(("dimension", "span"), [(1, 5000), (2, 90), (3, 2_000_000_000), (12, 100)])
def test_a_table_behaves_as_a_dictionary(dimension, span):
    random, table, expected = np.random.default_rng(dimension), Table(dimension), {}
    pool = random.integers(0, span, (dimension, 6000), dtype=np.int32)
    for size in [4000, 3, 1, 500, 60, 1, 3000, 2] * 2:
        keys, values = pool[:, random.integers(0, 6000, size)], random.integers(0, 3, size).astype(float)
        if size == 1:
            table.set(tuple(keys[:, 0].tolist()), values[0])
        else:
            table.write(keys, values)
        expected.update(zip(map(tuple, keys.T.tolist()), values))
        query = pool[:, random.integers(0, 6000, random.choice([5, 900]))]
        wanted = [expected.get(key, 0) for key in map(tuple, query.T.tolist())]
        assert table.lookup(list(query), len(wanted)).tolist() == wanted
        assert table.get(tuple(query[:, 0].tolist())) == wanted[0]
    assert list(zip(table.keys.tuples(), table.values)) == sorted(item for item in expected.items() if item[1])


def test_writing_and_reading_a_slice_sorts_little_more_than_the_slice(monkeypatch):
    sorted_rows, distinct = [], table_module.distinct
    monkeypatch.setattr(table_module, "distinct", lambda keys, size: sorted_rows.append(size) or distinct(keys, size))
    ran = run("""
        Sets i / i1*i200 /, t / t1*t300 /; Parameters stock(i,t), total(t);
        stock(i,'t1') = 1;
        loop(t, stock(i,t+1) = stock(i,t) + 1; total(t) = sum(i, stock(i,t)); stock(i,t-1)$(ord(i) > 99) = 0);
    """)
    assert (ran["total(t300)"], len(ran.records("stock"))) == (200 * 300, 99 * 299 + 200)
    assert sum(sorted_rows) < 20 * 200 * 300  # sorting the whole symbol in each pass would take 150 times


def test_values_that_were_handed_out_never_change():
    table, keys = Table(1), np.arange(9000, dtype=np.int32)[None]
    table.write(keys, given := np.ones(9000))
    table.write(keys[:, :500], np.full(500, 2.0))
    taken = table.values
    table.write(keys[:, :500], np.full(500, 3.0))
    assert (given[0], taken[0], table.get((0,))) == (1, 2, 3)


def test_work_follows_the_records_and_not_the_declared_space():
    ran = run("""
        Set i / i1*i3000 /; Alias (i,j,k,l,m,n);
        Parameter p(i,j,k,l,m) / i1.i2.i3.i4.i5 2, i5.i4.i3.i2.i1 3, i7.i7.i7.i7.i7 eps /, q(i,j,k,l,m), next(i,j);
        Scalar top;
        q(i,j,k,l,m)$(p(i,j,k,l,m) gt eps) = sqr(p(i,j,k,l,m)) - sum(n, p(n,l,k,j,i));
        q(i,j,k,l,m) = q(i,j,k,l,m)/2 + abs(p(j,i,k,l,m));
        top = smax((i,j,k,l,m), -p(i,j,k,l,m)$(p(i,j,k,l,m) > 0));
        next(i,j)$(ord(j) = ord(i) + 2998) = 1;
    """)
    assert ran.records("q") == {
        "i1.i2.i3.i4.i5": 0.5, "i2.i1.i3.i4.i5": 2, "i4.i5.i3.i2.i1": 3, "i5.i4.i3.i2.i1": 3.5, "i7.i7.i7.i7.i7": "EPS"
    }  # fmt: skip
    assert (ran["top"], list(ran.records("next"))) == (0, ["i1.i2999", "i2.i3000"])


def test_a_large_symbol_is_still_filtered_by_a_subset_and_cleared_where_the_new_values_miss_it():
    ran = run("""
        Set i / 1*200 /, most(i); Alias (i,j); Parameters p(i,j), q(i,j), w(i); Scalars some, left;
        most(i) = ord(i) <> 77; p(i,j)$(ord(i) + ord(j) > 150) = 1; w(i) = most(i);
        some = sum((most,j), p(most,j)); q(most,j) = p(most,j);
        p(i,j) = p(i,j)*w(i); left = card(p);
    """)
    expected = sum(i + j > 150 for i in range(1, 201) for j in range(1, 201) if i != 77)
    assert (ran["some"], len(ran.records("q")), ran["left"]) == (expected,) * 3


def test_a_copy_of_a_whole_symbol_does_not_follow_its_later_changes():
    ran = run("""
        Set i / 1*3000 /, few(i) / 1*100 /; Parameters p(i), q(i);
        p(i)$(ord(i) < 3000) = 1; q(i) = p(i); p(few) = 2; q(i) = p(i); p(few) = 3;
    """)
    assert (ran["p(1)"], ran["q(1)"]) == (3, 2)


def test_one_pair_out_of_order_is_found_among_many():
    labels = np.arange(9000, dtype=np.int32)
    labels[[5, 6]] = 6, 5
    table = Table(1)
    table.write(labels[None], labels + 1.0)
    assert table.values.tolist() == list(range(1, 9001))
