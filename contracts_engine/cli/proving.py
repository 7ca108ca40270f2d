"""`verify --prove`: the options of a proof for every size, and the files that it writes."""

import ast
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from choice_functions.errors import MarketError
from choice_functions.scans.numbers import ANY
from choice_functions.support.arguments import as_mapping
from choice_functions.support.wording import brief
from contracts_engine.cli import user_code
from contracts_engine.cli.options import parameters, value_of
from contracts_engine.cli.output import notify, report
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.formats.files import write_text

if TYPE_CHECKING:
    from verifiers.choice.scan_report import ProofReport

SUFFIXES = (".smt2", ".tex")


@dataclass
class Proving:
    HEADING = "Proofs for every size"

    prove: Annotated[
        bool, Option("--prove", help="Prove a scan's axioms for every number of contracts.")
    ] = False
    types: Annotated[
        str | None,
        Option(
            metavar="A,B|FILE.py:NAME", help="What an offer's type may be; by default one type."
        ),
    ] = None
    number: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE|FILE.py:NAME",
            help=(
                "An argument of the scan, such as seats=100 or caps={a:ANY,b:2}, or your dict of "
                "them. One that is left out has its default, or else is ANY. May be repeated."
            ),
        ),
    ] = None
    where: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="Your function that says which numbers are allowed."),
    ] = None
    seconds: Annotated[float | None, Option(help="The time for the search; by default 60.")] = None
    write_proof: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE.smt2|FILE.tex",
            help="Write the proofs as SMT-LIB, or as a LaTeX document. May be repeated.",
        ),
    ] = None

    def run(self, target: str, axioms: list[Any], as_json: bool) -> None:
        from verifiers import prove

        if not user_code.is_code(target):
            raise MarketError("--prove goes with FILE.py:NAME, a scan of your own")
        for path in self.write_proof or ():
            if path.suffix.lower() not in SUFFIXES:
                raise MarketError(f"{path}: expected a name ending in {' or '.join(SUFFIXES)}")
            refuse_overwrite(path, target, self.types, self.where, *self.number or ())
        found = prove(
            user_code.load(target),
            None if self.types is None else _types(self.types),
            _numbers(self.number or []),
            where=None if self.where is None else user_code.load(self.where),
            axioms=axioms,
            seconds=60 if self.seconds is None else self.seconds,
        )
        for path in self.write_proof or ():
            _write(found, path)
        report(found, as_json, found.ok)


def _types(text: str) -> Any:
    if user_code.is_code(text):
        return user_code.value(text)
    return [value_of(part.strip()) for part in text.split(",")]


def _numbers(items: list[str]) -> dict[str, Any]:
    written = [item for item in items if "=" in item or not user_code.is_code(item)]
    numbers: dict[str, Any] = {}
    for spec in (item for item in items if item not in written):
        numbers |= as_mapping(user_code.value(spec), spec)
    for name, text in parameters(written, "--number").items():
        try:
            numbers[name] = _value(ast.parse(text.strip(), mode="eval").body)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise MarketError(
                f"--number {name}: expected a whole number, ANY, or a list or dict of those, "
                f"not {brief(text)}"
            ) from None
    return numbers


def _value(node: ast.expr | None) -> Any:
    """Read a value as Python writes it, without running it. A bare word, but for ANY, is text."""
    match node:
        case ast.Name(word):
            return ANY if word == "ANY" else word
        case ast.List(items):
            return list(map(_value, items))
        case ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.Dict(keys, values):
            return dict(zip(map(_value, keys), map(_value, values), strict=True))
        case None:
            raise ValueError("** in a dict")
    return ast.literal_eval(node)


def _write(found: "ProofReport", path: Path) -> None:
    if (proof := found.proof) is None:
        notify([f"Nothing was proved, so {path} was not written."])
        return
    text = proof.to_latex(standalone=True) if path.suffix.lower() == ".tex" else proof.to_smtlib()
    write_text(path, text)
