"""Run every experiment at 100 instances, redraw the docs' figures, and check the numbers.

The reference is an independent, literal implementation of the papers: (mean, standard
error) at 100 instances. A cell passes within four combined standard errors.
"""

import sys
from math import hypot

from tests.support import ROOT
from verifiers.experiments import EXPERIMENTS, reproduce

K = [f"k={k}" for k in (2, 4, 6, 8)]
TICKETS = [f"tickets={t}" for t in range(64, 449, 64)]
RATIOS = [f"ratio={r}" for r in (0.3, 0.5, 0.7)]
PHI = [f"phi={phi}" for phi in (0.1, 0.3, 0.5, 0.7)]
RANK, TWO = "Students with this choice or better", "Students with a first or second choice"
UNFILLED, OVER = "Unfilled lower bounds", "Violated upper bounds"
CLAIMS, ENVY, PAIRS = "Claiming students", "Students with envy", "Pairs without envy"

# Experiment: rows of (quantity, label, columns, "mean error, mean error, ...").
REFERENCE = {
    "overlapping-types-table-1": [
        (CLAIMS, "ACDA", K, ".527 .016, .701 .007, .730 .005, .742 .004"),
        (ENVY, "ACDA", K, ".414 .015, .547 .010, .593 .007, .589 .007"),
        (UNFILLED, "ACDA", K, ".154 .006, .216 .003, .255 .002, .285 .001"),
        (UNFILLED, "DA-OT", K, ".322 .009, .471 .006, .530 .005, .573 .003"),
    ],
    "overlapping-types-table-2": [
        (UNFILLED, "DA-OT*", K, ".324 .009, .474 .006, .531 .004, .574 .003"),
        (CLAIMS, "DA-OT", K, ".040 .005, .063 .007, .046 .005, .022 .003"),
        (OVER, "DA-OT", K, ".468 .005, .265 .007, .128 .004, .058 .003"),
        (OVER, "DA-OT*", K, ".448 .006, .239 .008, .111 .004, .051 .003"),
    ],
    "overlapping-types-figure-1": [
        (RANK, "DA-OT", ["rank=1", "rank=2"], ".803 .013, .964 .005"),
        (RANK, "ACDA", ["rank=1", "rank=2"], ".257 .005, .509 .007"),
        (CLAIMS, "ACDA", ["alpha=0.6"], ".793 .006"),
        (ENVY, "ACDA", ["alpha=0.7"], ".710 .009"),
    ],
    "overlapping-types-figure-2": [
        (CLAIMS, "ACDA", ["theta=0.4"], ".848 .004"),
        (ENVY, "ACDA", ["theta=0.3"], ".671 .008"),
        (UNFILLED, "ACDA", ["theta=1.0"], ".287 .002"),
        (UNFILLED, "DA-OT", ["theta=1.0"], ".643 .006"),
        (RANK, "DA-OT", ["rank=1"], ".832 .011"),
        (RANK, "ACDA", ["rank=1"], ".300 .003"),
        (CLAIMS, "ACDA, literal model", ["theta=0.4"], ".679"),
        (ENVY, "ACDA, literal model", ["theta=0.3"], ".436"),
        (UNFILLED, "ACDA, literal model", ["theta=1.0"], ".266"),
        (UNFILLED, "DA-OT, literal model", ["theta=1.0"], ".601"),
        (RANK, "DA-OT, literal model", ["rank=1"], ".955"),
        (RANK, "ACDA, literal model", ["rank=1"], ".651"),
    ],
    "overlapping-types-figure-5": [
        (OVER, "DA-OT", ["alpha=1.0"], ".479 .009"),
        (OVER, "DA-OT*", ["alpha=1.0"], ".441 .011"),
        (CLAIMS, "DA-OT", ["alpha=1.0"], ".134 .015"),
    ],
    "regional-figure-1": [
        (
            ENVY,
            "MSDA-RQ",
            TICKETS,
            ".089 .001, .179 .002, .264 .002, .345 .003, .407 .005, .444 .005, .486 .005",
        ),
        (
            ENVY,
            "SD-RQ",
            TICKETS,
            ".377 .007, .384 .007, .392 .006, .403 .006, .420 .005, .444 .005, .486 .005",
        ),
    ],
    "regional-figure-2": [
        (
            CLAIMS,
            "RSDA-RQ",
            TICKETS,
            ".966 .001, .966 .001, .965 .001, .964 .001, .961 .001, .954 .002, .936 .003",
        ),
        (CLAIMS, "AC-DA", ["tickets=256"], ".981 .001"),
    ],
    "regional-figure-3": [
        (
            TWO,
            "MSDA-RQ",
            TICKETS,
            ".796 .007, .786 .006, .762 .005, .727 .004, .690 .004, .644 .004, .580 .004",
        ),
        (
            TWO,
            "SD-RQ",
            TICKETS,
            ".790 .006, .774 .005, .752 .005, .725 .004, .690 .004, .643 .004, .580 .004",
        ),
        (TWO, "RSDA-RQ", ["tickets=256"], ".054 .001"),
        (TWO, "AC-ESDA", ["tickets=256"], ".040 .001"),
        (TWO, "AC-DA", ["tickets=256"], ".039 .001"),
        ("Mean rank", "RSDA-RQ", ["tickets=256"], "18.2 .3"),
        ("Mean rank", "AC-ESDA", ["tickets=256"], "23.9 .1"),
        ("Mean rank", "AC-DA", ["tickets=256"], "24.9 .1"),
        ("Mean rank", "MSDA-RQ", ["tickets=256"], "4.3"),
    ],
    "ratio-figure-1": [
        (
            "Students who prefer QRDA to ACDA",
            "theta=0.1",
            RATIOS,
            ".366 .005, .200 .006, .071 .005",
        ),
        (
            "Students who prefer QRDA to ACDA",
            "theta=0.3",
            RATIOS,
            ".233 .006, .091 .005, .025 .003",
        ),
        (f"{CLAIMS}, ACDA less QRDA", "theta=0.1", RATIOS, ".401 .012, .302 .018, .284 .020"),
        (f"{CLAIMS}, ACDA less QRDA", "theta=0.3", RATIOS, ".208 .030, .200 .028, .265 .032"),
    ],
    "ratio-figure-2": [
        (
            "Students who prefer QRDA to ESDA",
            "theta=0.1",
            RATIOS,
            ".461 .005, .330 .005, .181 .004",
        ),
        (
            "Students who prefer QRDA to ESDA",
            "theta=0.3",
            RATIOS,
            ".332 .005, .199 .004, .101 .003",
        ),
        (f"{CLAIMS}, ESDA less QRDA", "theta=0.1", RATIOS, ".469 .013, .373 .018, .355 .018"),
        (f"{CLAIMS}, ESDA less QRDA", "theta=0.3", RATIOS, ".218 .030, .210 .028, .307 .030"),
    ],
    "resources-figure-2": [
        ("Borda score", "SD", PHI, "9.61 .02, 9.17 .03, 8.67 .04, 8.33 .05"),
        ("Borda score", "ADA", PHI, "9.61 .02, 9.18 .03, 8.67 .04, 8.33 .06"),
        ("Borda score", "SVDA", PHI, "9.04 .03, 8.64 .05, 8.20 .05, 7.92 .06"),
        ("Borda score", "ACDA, random", PHI, "8.75 .04, 7.88 .06, 7.12 .07, 6.53 .07"),
        ("Borda score", "ACDA, even", PHI, "9.14 .03, 8.20 .05, 7.23 .05, 6.62 .05"),
        (PAIRS, "SD", PHI, ".967 .002, .912 .003, .839 .004, .786 .004"),
        (PAIRS, "ADA", PHI, ".969 .002, .919 .003, .856 .004, .817 .004"),
        (PAIRS, "SVDA", PHI, ".994 .0003, .986 .0007, .975 .001, .965 .001"),
        (PAIRS, "ACDA, random", PHI, "1, 1, 1, 1"),
        (PAIRS, "ACDA, even", PHI, "1, 1, 1, 1"),
        ("Borda score", "SVDA", ["rho=0.2", "rho=0.3", "rho=0.4"], "8.24, 8.28, 8.33"),
        (PAIRS, "SVDA", ["rho=0.2", "rho=0.3", "rho=0.4"], ".947, .920, .897"),
        *(
            (quantity, f"{name}, resources not redrawn", ["phi=0.5"], value)
            for name, values in {
                "SD": ("7.72 .07", ".775 .005"),
                "ADA": ("7.72 .07", ".790 .005"),
                "SVDA": ("6.85 .09", ".960 .001"),
                "ACDA, random": ("5.83 .08", "1"),
                "ACDA, even": ("5.88 .08", "1"),
            }.items()
            for quantity, value in zip(("Borda score", PAIRS), values, strict=True)
        ),
    ],
}


def gaps(name, result):
    """Yield each reference cell's distance in combined standard errors, with its description."""
    cells = {(cell.row, cell.column): cell for cell in result.cells}
    for quantity, label, columns, values in REFERENCE.get(name, ()):
        for column, value in zip(columns, values.split(","), strict=True):
            cell = cells[f"{quantity} ({label})", column]
            # Where the reference gives no error, it is taken to be as large as ours.
            mean, error = [*map(float, value.split()), cell.standard_error][:2]
            gap = abs(cell.mean - mean) / max(hypot(error, cell.standard_error), 1e-12)
            yield (
                gap,
                (
                    f"{cell.row}, {column}: ours {cell.mean:.3f} ({cell.standard_error:.3f}), "
                    f"reference {value.strip()}"
                ),
            )


if __name__ == "__main__":
    found = []
    for name in sys.argv[1:] or EXPERIMENTS:
        result = reproduce(name)
        if "figure" in name:
            result.draw(ROOT / "docs" / "figures" / f"{name}.png")
        print(result, end="\n\n", flush=True)
        found += gaps(name, result)
    for gap, cell in sorted(found, reverse=True)[:10]:
        print(f"{gap:5.1f} errors: {cell}")
    missed = sum(gap > 4 for gap, _ in found)
    print(
        f"{len(found) - missed} of {len(found)} reference values are met within four "
        "combined errors."
    )
    sys.exit(missed > 0)
