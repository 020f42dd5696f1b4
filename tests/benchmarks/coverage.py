"""How often the 95% intervals of the inferential commands hold the true effect.

`python -m tests.benchmarks.coverage [replications] [--only independent|grouped]` prints the tables
of docs/inference.md.
"""

import argparse

from lassomagic import Session
from tests.benchmarks import grouped

LINEAR, IV = "y d, controls(x*)", "y (d = z*), controls(x*)"
STUDIES = {
    "heteroskedastic": [
        "pdslasso y d (x*), robust",
        "pdslasso y d (x*), robust post(plasso)",
        "pdslasso y d (x*), robust post(lasso)",
        f"dsregress {LINEAR}",
        f"poregress {LINEAR}",
        f"poregress {LINEAR} semi",
        f"xporegress {LINEAR}",
        f"xporegress {LINEAR} semi",
        f"xporegress {LINEAR} technique(dml1)",
    ],
    "instruments(20)": ["ivlasso y (x*) (d = z*)", f"poivregress {IV}", f"xpoivregress {IV}"],
    "logit": [f"{method}logit {LINEAR}" for method in ("ds", "po", "xpo")],
    "poisson": [f"{method}poisson {LINEAR}" for method in ("ds", "po", "xpo")],
}


def study(design, commands, settings):
    """montecarlo's table, with a row for each of the commands."""
    line = f"montecarlo confounded, {design} {settings} seed(1): {' || '.join(commands)}"
    return Session().run(line).r["table"].set_axis(commands)


def print_tables(tables):
    """Print pairs of a design's name and its table as one Markdown table."""
    print("\n| Design | Command | Bias | SD | Mean std. error | Coverage | Fits |")
    print("| --- " * 7 + "|")
    for design, table in tables:
        for command, row in table.iterrows():
            figures = " | ".join(f"{row[name]:.3f}" for name in ("bias", "sd", "se", "coverage"))
            print(f"| {design} | `{command}` | {figures} | {row['reps']:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replications", type=int, nargs="?", default=500)
    parser.add_argument("--only", choices=["independent", "grouped"])
    arguments = parser.parse_args()
    if arguments.only != "grouped":
        settings = f"n(500) p(100) reps({arguments.replications}) workers(1)"
        print_tables((f"`{name}`", study(name, each, settings)) for name, each in STUDIES.items())
    if arguments.only != "independent":
        print_tables(
            (name, grouped.grouped_study(*each, arguments.replications))
            for name, each in grouped.STUDIES.items()
        )


if __name__ == "__main__":
    main()
