"""What the report on a choice function advises its reader."""

from choice_functions import Contract, SetRanking
from verifiers import check_choice

ANN, BO = Contract("ann", "x"), Contract("bo", "x")


def test_a_rule_that_loses_every_guarantee_is_not_called_unstable():
    report = check_choice(SetRanking([[ANN, BO]]), [ANN, BO])
    assert report["substitutes"].status == "fails"
    assert {g.status for g in report.guarantees.values()} == {"no-guarantee"}
    assert '"no-guarantee" does not mean unstable' in str(report)
