"""What is said of the five papers, and of the readings of them that we reject."""

from itertools import cycle, permutations, product

from choice_functions import Contract, Quotas
from contracts_engine import Market, generate, mechanism, solve
from contracts_engine.mechanisms.ratio import RatioTerms
from tests import naive
from tests.support import case, every_matching, schools_of, seeded_markets
from verifiers import audit, check_strategyproof


def stable_under_floors(market, type_to_test):
    """Return the matchings with no claim, and no envy that is justified by that type's count."""

    def stable(matching):
        it = naive.Definitions(market, matching)

        def justified(x, y):
            tested = type_to_test(x, y)
            return x.term == y.term or it.seats[y.school, tested] > it.floor(y.school, tested)

        return it.feasible() and not (
            it.envy(justified) | it.no_seat_claim() | it.no_claim_by_floor()
        )

    return list(filter(stable, every_matching(market)))


def test_definition_3_as_printed_can_leave_no_stable_matching():
    market = case("overlapping-types-envy-misprint-no-stable")
    assert stable_under_floors(market, lambda envious, envied: envious.term) == []
    assert stable_under_floors(market, lambda envious, envied: envied.term) == [
        solve(market).matching
    ]


def test_ranking_seats_by_class_first_is_unstable():
    market = case("overlapping-types-seat-class-order")
    seats_by_class = {"c1": [0, 1], "c2": [1, 0]}  # under the floor, and above it

    def stable(order):
        school = next(c for c, k in order if seats_by_class[c][k])
        return audit(market, {"s1": Contract("s1", school, "t1")}, "da-ot-star")["stable"].status

    by_contract = list(product(["c1", "c2"], [0, 1]))
    assert stable(by_contract) == "holds"
    assert stable(sorted(by_contract, key=lambda seat: seat[1])) == "fails"


def test_a_turn_that_carries_over_lets_a_student_gain():
    market = case("regional-round-robin-restart")

    def round_robin(market, carries_over):
        lists, turns = {s: [*row] for s, row in market.preferences.items()}, cycle(market.schools)
        while True:
            turns = turns if carries_over else cycle(market.schools)
            offers, tickets, rejected = {row[0] for row in lists.values()}, {"c2", "market"}, []
            waiting = set(offers)
            while waiting:
                school = next(turns)
                if x := next((x for x in market.priorities[school] if x in waiting), None):
                    waiting.remove(x)
                    full = any(y.school == school for y in offers - waiting - {x, *rejected})
                    ticket = next((t for t in (school, "market") if t in tickets), None)
                    if full or not ticket:
                        rejected.append(x)
                    else:
                        tickets.remove(ticket)
            if not rejected:
                return {x.student: x.school for x in offers}
            for x in rejected:
                lists[x.student].remove(x)

    lying = market.with_preferences({"s1": ["c1", "c3", "c2"]})
    for told in (market, lying):
        assert round_robin(told, False) == schools_of(solve(told, "rsda-rq"))
    assert [round_robin(told, True)["s1"] for told in (market, lying)] == ["c2", "c3"]
    assert check_strategyproof("rsda-rq", market).status == "holds"


def test_a_stage_as_large_as_the_free_capacity_can_break_a_minimum():
    market = case("regional-recursive-leaf-capacity")
    assert min(market.capacities.values()) >= len(market.students)  # so one stage would take all
    assert not naive.Definitions(market, solve(market, "da").matching).feasible()
    assert audit(market, solve(market, "msda-rq", stage_size="recursive")).proved


def test_esda_and_rsda_rq_can_differ_but_not_where_the_minimums_are_equal():
    def same(market):
        return solve(market, "esda").matching == solve(market, "rsda-rq").matching

    markets = [generate(students=7, schools=3, capacity=4, seed=seed) for seed in range(30)]
    assert all(same(m.with_constraints(minimums=dict.fromkeys(m.schools, 2))) for m in markets)
    assert {same(m.with_constraints(minimums={"c1": 2, "c3": 3})) for m in markets} == {True, False}


def test_artificial_caps_fix_every_head_count_whatever_the_lists():
    differ = 0
    for market in seeded_markets("regional-minimums", 30, 7):
        reverse = market.with_preferences({s: row[::-1] for s, row in market.preferences.items()})
        assert (
            solve(market, "acda-regions").head_counts == solve(reverse, "acda-regions").head_counts
        )
        differ += solve(market, "rsda-rq").head_counts != solve(reverse, "rsda-rq").head_counts
    assert differ > 5


def test_two_type_msda_is_not_fair_by_the_master_list_across_types():
    market = Market.from_lists(
        {"far": ["x", "y"], "near": ["x", "y"]},
        None,
        {"x": 1, "y": 1},
        types={"far": ["overseas"]},
        type_minimums={"y": {"overseas": 1}},
    )
    outcome = solve(market, "two-type-msda")
    assert audit(market, outcome).proved
    assert not audit(market, outcome, properties="master-list-fair").ok


def test_repairing_only_where_the_printed_algorithm_fails_lets_a_student_gain():
    def switching(market):
        printed = solve(market, "two-type-msda-literal")
        return (solve(market, "two-type-msda") if printed.unmatched else printed).matching

    truthful, lying = case("two-types-switch-truthful"), case("two-types-switch-misreport")
    assert naive.prefers(truthful, switching(lying)["s2"], switching(truthful)["s2"])
    assert check_strategyproof("two-type-msda", truthful).status == "holds"


def test_qrda_starts_at_the_most_that_a_feasible_matching_gives_a_school():
    for n, ratio in product(range(6, 10), ["1/5", "1/3", "1/2", "2/3"]):
        market = generate("ratio", students=n, schools=3, ratio=ratio)
        counts = (k for k in product(range(n + 1), repeat=3) if sum(k) == n)
        most = max(max(k) for k in counts if min(k) >= market.constraints.ratio * max(k))
        assert RatioTerms(market).q_max == most


@mechanism("emptiest-first", honours={"ratio"}, needs="ratio", complete=True)
def emptiest_first(run):
    market = run.market
    run.propose(Quotas(run.priorities, dict.fromkeys(market.schools, len(market.students))))
    turns = cycle(sorted(market.schools, key=run.head_counts.get))
    while min(run.head_counts.values()) < market.constraints.ratio * max(run.head_counts.values()):
        run.lower(next(turns), by=1)


def test_an_order_of_cuts_that_follows_the_lists_lets_a_student_gain():
    market = Market.from_lists(
        {"a": [*"zyx"], "b": [*"yzx"], "c": [*"zxy"], "d": [*"yxz"]},
        {"x": [*"badc"], "y": [*"dabc"], "z": [*"cdba"]},
        ratio="1/2",
    )
    assert check_strategyproof(emptiest_first, market).status == "fails"
    assert check_strategyproof("qrda", market).status == "holds"


def test_every_way_to_fill_in_example_3_10_gives_its_two_matchings():
    market = case("ratio-example-3-10")
    expected = {name: solve(market, name).matching for name in ("qrda", "acda-ratio")}
    known = [x.student for x in market.priorities["c3"][:3]]
    for end, fourth in product(permutations(["s2", "s4"]), permutations(market.students)):
        lost = {"c3": {"priorities": [*known, *end]}, "c4": {"priorities": [*fourth]}}
        filled = naive.edited(market, "schools", lost)
        assert {name: solve(filled, name).matching for name in expected} == expected


def test_a_student_may_prefer_esda_to_qrda():
    market = case("ratio-esda-beats-qrda")
    assert solve(market, "esda-ratio").ranks["s2"] < solve(market, "qrda").ranks["s2"]


def test_svda_is_efficient_only_with_a_sample():
    market, efficiency = (
        case("resources-empty-sample"),
        ["resource-efficient", "weakly-pareto-efficient"],
    )
    for sample, status in enumerate(["fails", "holds"]):
        report = audit(market, solve(market, "svda", sample=sample), properties=efficiency)
        assert {verdict.status for verdict in report.values()} == {status}


def test_under_one_priority_svda_is_fair_if_the_sample_chooses_in_that_order():
    def fair(market, sample):
        return audit(market, solve(market, "svda", sample=sample), properties="fair").proved

    for market in seeded_markets("resources", 15):
        common = {c: {"priorities": [*market.master_list]} for c in market.schools}
        assert fair(naive.edited(market, "schools", common), (len(market.students) + 1) // 2)
    assert not fair(case("resources-theorem-4-8-order"), 2)


def test_an_arbitrary_allocation_need_not_be_resource_efficient():
    market = case("resources-spare-resource")
    matching = solve(market, "sd-resources").matching
    statuses = [
        audit(market, matching, properties=["feasible", "resource-efficient"], allocation=a).proved
        for a in naive.allocations(market)
    ]
    assert statuses == [False, True]


def test_a_larger_sample_is_less_fair_on_the_whole_but_not_in_every_market():
    def envious(market, sample):
        return len(naive.Definitions(market, solve(market, "svda", sample=sample).matching).fair())

    markets = [m for m in seeded_markets("resources", 30, 7) if len(m.students) >= 3]
    assert sum(envious(m, 1) for m in markets) < sum(envious(m, 3) for m in markets)
    rooms = {name: {"capacity": 1, "schools": ["x", "y"]} for name in ("r1", "r2")}
    lists = {"a": ["y", "x"], "b": ["y", "x"]}
    misled = Market.from_lists(lists, {"x": ["b", "a"], "y": []}, resources=rooms)
    assert (envious(misled, 1), envious(misled, 2)) == (1, 0)
