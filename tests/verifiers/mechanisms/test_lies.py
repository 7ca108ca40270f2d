"""The lies that are tried are those that the scope names, however the mechanism is given."""

from itertools import combinations, permutations, product
from math import factorial, prod
from random import Random

import pytest

from choice_functions import Contract, SoftBounds
from contracts_engine import MECHANISMS, Market, MarketError, SolverError, example, mechanism, solve
from tests.support import schools_of, seeded_markets
from verifiers import check_property, check_strategyproof
from verifiers.mechanisms.lies import Lies
from verifiers.mechanisms.runners import Runner, Trial


def strict_lists(entries):
    rows = (row for k in range(len(entries) + 1) for row in permutations(entries, k))
    return {tuple(frozenset([x]) for x in row) for row in rows}


def any_lists(entries):
    """Give each entry a score or none, in every way."""
    rows = set()
    for scores in product(range(len(entries) + 1), repeat=len(entries)):
        scored = list(zip(entries, scores, strict=True))
        tiers = (frozenset(x for x, own in scored if own == k) for k in range(len(entries)))
        rows.add(tuple(filter(None, tiers)))
    return rows


def plain(lie):
    def tier(entry):
        hers = entry if isinstance(entry, list) else [entry]
        return frozenset(x.school + (x.term or "") for x in hers)

    return tuple((s, tuple(map(tier, row))) for s, row in lie.lists.items())


def lies_of(run, market, most=1, limit=10_000, **options):
    return Lies.within(limit, Trial(Runner(run, options), market), most, None)


def assert_is(space, lists, most=1):
    expected = {
        tuple(zip(group, rows, strict=True))
        for size in range(1, most + 1)
        for group in combinations(lists, size)
        for rows in product(*(lists[s] for s in group))
    }
    written = [repr(lie.lists) for lie in space]
    orders = sum(prod(factorial(len(t)) for _, row in lie for t in row) for lie in expected)
    assert set(map(plain, space)) == expected
    assert len(set(written)) == len(written) == orders  # each tie in each order
    assert space.size >= len(expected)
    drawn = space.sample(Random(0))
    assert {tuple(sorted(plain(next(drawn)))) for _ in range(100)} <= expected


SPARSE = Market.from_lists(
    {"a": ["x"], "b": ["y"], "c": []}, {"x": ["a"], "y": ["a", "c"]}, {"x": 1, "y": 1}
)


@pytest.mark.parametrize("most", [1, 2, 3])
def test_a_function_gets_every_list_of_the_schools(most):
    space = lies_of(solve, SPARSE, most)
    assert space.covers.endswith("could make of the schools")
    assert ("with or without ties" in space.covers, space.bounds.aside) == (True, ())
    assert_is(space, dict.fromkeys("abc", any_lists("xy")), most)
    tight = lies_of(solve, SPARSE, most, limit=space.size - 1)
    assert tight.covers.startswith("strict list")
    assert tight.bounds.aside == ("reports with ties",)
    assert_is(tight, dict.fromkeys("abc", strict_lists("xy")), most)


def test_a_built_in_mechanism_gets_the_schools_that_could_matter():
    space = lies_of("da", SPARSE)
    assert space.covers.endswith("the schools that she lists or that would accept her")
    assert "listing a school that does not list her" in space.bounds.aside
    assert_is(space, {"a": strict_lists("xy"), "b": strict_lists("y"), "c": strict_lists("y")})
    assert space.wider is None


def test_terms_and_types_are_entries():
    market = Market.from_lists(
        {"a": [Contract("a", "x", "1")]},
        {"x": ["a"], "y": [Contract("a", "y", "1")]},
        types={"a": ["t"]},
    )
    assert_is(lies_of("da", market), {"a": strict_lists(["x", "x1", "y1"])})

    @mechanism("nobody")
    def nobody(run):
        pass

    wider = lies_of(nobody, market).wider
    assert wider.covers.endswith("on any term or none, with her types among the terms")
    assert_is(wider, {"a": strict_lists(["x", "x1", "xt", "y", "y1", "yt"])})


def test_complete_lists_name_each_school_on_her_own_seats():
    @mechanism("whole", complete=True, typed=True)
    def whole(run):
        pass

    market = Market.from_lists(
        {"a": ["x", "y"], "b": ["x", "y"]}, None, {"x": 1, "y": 1}, types={"a": ["t", "u"]}
    )
    space = lies_of(whole, market)
    assert space.covers.startswith("strict complete list")
    rows = strict_lists(["xt", "xu", "yt", "yu"])
    hers = {row for row in rows if {x[0] for (x,) in row} == {"x", "y"}}
    assert_is(space, {"a": hers, "b": {row for row in strict_lists("xy") if len(row) == 2}})


def last_entry_decides(market):
    """Whoever ends her list with the school that wants nobody is served first."""
    rows = {s: entry["preferences"] for s, entry in market.to_dict()["students"].items()}
    order = sorted(market.students, key=lambda s: rows[s][-1:] != ["shut"])
    applicants = [s for s in order if any(x.school == "x" for x in market.preferences[s])]
    return dict.fromkeys(applicants[:1], "x")


def test_a_mechanism_has_one_verdict_whether_or_not_it_is_declared():
    market = Market.from_lists({"p": ["x"], "q": ["x"]}, {"x": ["p", "q"], "shut": []}, {"x": 1})
    declared = mechanism("last-entry")(lambda run: last_entry_decides(run.market))
    for form in (last_entry_decides, declared):
        lie = check_strategyproof(form, market).witness.lie
        assert lie == {"q": (Contract("q", "x"), Contract("q", "shut"))}


def test_an_entry_that_is_not_returned_can_pay_where_places_are_counted():
    market = Market.from_lists(
        {"a": ["x", "y"], "b": ["x", "y"]},
        {"x": ["a", "b"], "y": ["a", "b"], "shut": []},
        {"x": 1, "y": 1, "shut": 1},
    )
    loser = next(s for s, c in schools_of(solve(market, "optimal")).items() if c == "y")
    padded = tuple(Contract(loser, c) for c in ("x", "shut", "y"))
    assert schools_of(solve(market.with_preferences({loser: padded}), "optimal"))[loser] == "x"
    assert {loser: padded} in [lie.lists for lie in lies_of("optimal", market).wider]


def test_egalitarian_counts_a_school_that_omits_her():
    schools = {"x": ["b", "c", "a"], "y": ["a", "b"], "shut": []}
    market = Market.from_lists(
        {"a": ["x", "y"], "b": ["y", "x"], "c": []}, schools, dict.fromkeys(schools, 1)
    )
    padded = {"a": tuple(Contract("a", c) for c in ("x", "shut", "y"))}
    results = [solve(m, "egalitarian") for m in (market, market.with_preferences(padded))]
    assert [schools_of(outcome)["a"] for outcome in results] == ["y", "x"]
    assert padded in [lie.lists for lie in lies_of("egalitarian", market).wider]


def test_she_votes_for_a_project_whether_or_not_it_lists_her():
    data = example("resources-theorem-3-1").to_dict()
    data["schools"]["p2"]["priorities"] = ["s1"]
    data["students"]["s2"]["preferences"] = ["p1"]
    lists = strict_lists(["p1", "p2"])
    assert_is(lies_of("svda", Market.from_dict(data)), {"s1": lists, "s2": lists})


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(MECHANISMS.keys() - {"couples"}))
def test_a_built_in_mechanism_reads_none_of_the_entries_that_are_not_tried(name):
    """A school that lists nobody is put into the lists, and her type into each entry."""
    if MECHANISMS[name].complete:
        markets = list(seeded_markets(name, 15, 4))
    else:
        markets = map(_with_a_shut_school, seeded_markets(name, 15, 4))
    random = Random(name)
    for market in markets:
        try:
            honest = schools_of(solve(market, name))
        except MarketError:
            continue
        space = lies_of(name, market)
        aside = " ".join((space.wider or space).bounds.aside)
        for s, hers in market.preferences.items():
            row = list(hers)
            if "a type of hers" in aside and s in market.types:
                row = [Contract(s, x.school, x.term or market.types[s][0]) for x in row]
            if "does not list her" in aside:
                row.insert(random.randint(0, len(row)), "shut")
            if row != list(hers) and not market.has_ties:
                assert schools_of(solve(market.with_preferences({s: row}), name)) == honest


def _with_a_shut_school(market):
    data = market.to_dict()
    data["schools"]["shut"] = {"priorities": [], "capacity": 0}
    return Market.from_dict(data)


@pytest.mark.parametrize("schools", [1, 4])
def test_she_may_name_her_own_type_to_a_rule_that_reads_it(schools):
    names = [f"c{k}" for k in range(schools)]
    market = Market.from_lists(
        {"p": names[-1:], "q": names[-1:]},
        dict.fromkeys(names, ("p", "q")),
        types={"q": ["rural", "poor"]},
    )
    choice = {names[-1]: SoftBounds(["p", "q"], 1, floors={"poor": 1})}
    for form, options in (("da", {"choice": choice}), (lambda m: solve(m, choice=choice), {})):
        witness = check_strategyproof(form, market, **options).witness
        assert witness.manipulated.matching == {"q": Contract("q", names[-1], "poor")}


def test_entries_that_are_only_sampled_are_left_aside():
    market = Market.from_lists(
        {"p": ["x"], "q": ["x"]}, None, dict.fromkeys("xyz", 1), types={"q": ["t"]}
    )
    verdict = check_strategyproof(lambda m: schools_of(solve(m)), market)
    assert verdict.status == "holds"
    assert verdict.method.startswith("all 40 reports in this market, and a sample of 200 more")
    assert "naming a type of hers as a term, unless a list does" in verdict.scope.aside


def test_refused_reports_are_left_aside_and_a_run_that_gives_up_proves_nothing():
    def on_empty_lists(error):
        def run(market):
            if not market.preferences["a"]:
                raise error
            return {}

        return check_strategyproof(run, Market.from_lists({"a": ["x"]}, {"x": None}))

    refused = on_empty_lists(MarketError("list something"))
    assert (refused.status, refused.scope.aside) == (
        "holds",
        ("1 report that the mechanism refused",),
    )
    assert on_empty_lists(SolverError("out of time")).status == "not-refuted"


def test_a_result_that_cannot_be_read_is_no_refusal():
    one, two = Contract("a", "x", 1), Contract("a", "x", 2)
    market = Market.from_lists({"a": [one]}, {"x": [one, two]})
    with pytest.raises(MarketError, match="with its term"):
        check_property(lambda m: schools_of(solve(m)), market, "non-bossy")


def test_students_who_were_never_asked_keep_a_verdict_open():
    """Only the last of many students can gain, and the budget covers few of them."""
    names = [f"s{k}" for k in range(40)]
    market = Market.from_lists({s: ["x"] for s in names}, {"x": None})

    def rewards_the_last(told):
        return {} if told.preferences["s39"] else {"s39": "x"}

    statuses = {
        check_strategyproof(rewards_the_last, market, budget=budget, seed=seed).status
        for budget in (2, 10, 39, 79)
        for seed in range(3)
    }
    assert statuses == {"not-refuted", "fails"}
    assert check_strategyproof(rewards_the_last, market, budget=80).status == "fails"


def test_one_student_with_something_to_gain_is_found_among_many_with_nothing():
    names = [f"s{k}" for k in range(40)]
    market = Market.from_lists({s: ["x"] for s in names}, {"x": None})

    def spites_the_last(told):
        return dict.fromkeys(names[:-1] if told.preferences["s39"] else names, "x")

    for seed in range(3):
        assert check_strategyproof(spites_the_last, market, budget=4, seed=seed).witness
