"""Asking Z3 for a table with some axioms and without others.

Axioms on steps are formulas from the start. The others are asked about each table that Z3 offers.
An answer that is not the one wanted rules out all tables that agree at the entries which it read.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from verifiers.choice.axioms import StepAxiom
from verifiers.choice.completion import COMPLETABLE
from verifiers.choice.own_axioms import OwnAxiom
from verifiers.choice.registry import Axiom
from verifiers.every_rule.conditions import Condition, Ground, Table, conditions_of
from verifiers.every_rule.formulas import Formula, UnknownRule, bits_of, implies, negated
from verifiers.every_rule.rankings import is_a_ranking
from verifiers.proofs.smtlib import any_of, asserted, declared
from verifiers.proofs.solver import Budget, OutOfSteps, OutOfTime
from verifiers.verdicts import Undecided

RANKING = "is_a_ranking"
TRIES_FOR_SIMPLER = 3_000  # questions to Z3, once they can only make an answer easier to read


class TableSearch:
    def __init__(
        self,
        ground: Ground,
        has: Sequence[Axiom],
        lacks: Sequence[Axiom],
        keeps_one: bool,
        budget: Budget,
    ) -> None:
        import z3

        self._z3 = z3
        self._ground = ground
        self._budget = budget
        self._rule = rule = UnknownRule(ground, "keeps")
        self._context = z3.Context()
        self._solver = z3.SolverFor("QF_FD", ctx=self._context)
        self._solver.set(ctrl_c=False)
        self._required: list[Condition] = []
        # For each axiom that it lacks: the conditions, by a variable that says that this one fails.
        self._lacking: list[dict[str, Condition]] = []
        commands = rule.declarations() + [asserted(rule.keeps_one())] * keeps_one
        for axiom in has:
            if isinstance(axiom, StepAxiom):
                commands.append(asserted(rule.formula(axiom.name)))
            elif axiom is COMPLETABLE:
                commands += rule.completed()
            else:
                self._required += conditions_of(axiom, ground)
        reads_names = any(isinstance(axiom, OwnAxiom) for axiom in (*has, *lacks))
        for k, axiom in enumerate(lacks):
            if isinstance(axiom, StepAxiom):
                # Built-in axioms read no names, so we may choose where one of them fails.
                steps = rule.unlike_steps() if k == 0 and not reads_names else None
                commands.append(asserted(negated(rule.formula(axiom.name, steps))))
                continue
            each = {f"fails_{k}_{j}": one for j, one in enumerate(conditions_of(axiom, ground))}
            commands += [*declared(each, "Bool"), asserted(any_of(each))]
            self._lacking.append(each)
        self._tell(commands)
        self._entries = {
            entry: z3.Bool(rule.keeps(*entry), self._context) for entry in rule.entries()
        }

    def any_table(self, assumed: Sequence[str] = ()) -> Table | None:
        """Return a table, or `None` if there is none. The assumptions are names of variables."""
        while (table := self._candidate(assumed)) is not None:
            if not (lessons := list(self._lessons(table, RANKING in assumed))):
                return table
            self._tell(list(map(asserted, lessons)))
        return None

    def simplest(self, table: Table) -> tuple[Table, bool]:
        """Return a ranking if there is one, in which as few contracts matter as can be.

        Also say whether every simpler table was ruled out.
        """
        rule, every = self._rule, bits_of(len(table) - 1)
        commands = declared([RANKING, *(f"ignores_{x}" for x in every)], "Bool")
        commands += [asserted(implies(f"ignores_{x}", rule.ignores(x))) for x in every]
        self._tell([*commands, asserted(implies(RANKING, rule.formula("irc")))])
        settled = True
        for form in ([RANKING], []):
            self._budget.steps = TRIES_FOR_SIMPLER
            try:
                if simpler := self._on_fewest_contracts(form, every):
                    return simpler, settled
            except (OutOfSteps, OutOfTime, Undecided):
                settled = False
                if is_a_ranking(table).holds:
                    break
        return table, False

    def _on_fewest_contracts(self, assumed: list[str], every: Sequence[int]) -> Table | None:
        if self._candidate(assumed) is None:
            return None
        parts = (used for size in range(len(every) + 1) for used in combinations(every, size))
        ignoring = ([f"ignores_{x}" for x in every if x not in used] for used in parts)
        return next(filter(None, (self.any_table(assumed + more) for more in ignoring)), None)

    def _lessons(self, table: Table, as_ranking: bool) -> Iterator[Formula]:
        """Yield formulas that every answer meets and this table does not."""
        differs = self._rule.differs
        for condition in self._required:
            if not (answer := condition(table)).holds:
                yield differs(table, answer.entries)
        for conditions in self._lacking:
            answers = {fails: condition(table) for fails, condition in conditions.items()}
            if all(answer.holds for answer in answers.values()):
                for fails, answer in answers.items():
                    yield implies(fails, differs(table, answer.entries))
        if as_ranking and not (answer := is_a_ranking(table)).holds:
            yield implies(RANKING, differs(table, answer.entries))

    def _tell(self, commands: Sequence[str]) -> None:
        self._solver.from_string("\n".join(commands))

    def _candidate(self, assumed: Sequence[str]) -> Table | None:
        z3, budget = self._z3, self._budget
        budget.spend(1)
        budget.at_work = self._context
        variables = [z3.Bool(name, self._context) for name in assumed]
        answer = budget.watch(lambda: self._solver.check(*variables))
        budget.spend()  # nothing that Z3 says once it was interrupted is used
        if answer == z3.unsat:
            return None
        if answer != z3.sat:
            raise Undecided(f"Z3 gave up ({self._solver.reason_unknown()})")
        model, table = self._solver.model(), [0] * len(self._ground.sets)
        for (offers, x), kept in self._entries.items():
            table[offers] |= x * z3.is_true(model.eval(kept, model_completion=True))
        return table
