"""How often the 95% intervals of the inferential commands hold the true effect.

`python -m tests.benchmarks.coverage [replications]` prints the table of docs/inference.md.
"""

import sys

from lassomagic import Session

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


def main(replications=500):
    print("| Design | Command | Bias | SD | Mean std. error | Coverage | Fits |")
    print("| --- " * 7 + "|")
    for design, commands in STUDIES.items():
        table = study(design, commands, f"n(500) p(100) reps({replications}) workers(1)")
        for command, row in table.iterrows():
            figures = " | ".join(f"{row[name]:.3f}" for name in ("bias", "sd", "se", "coverage"))
            print(f"| `{design}` | `{command}` | {figures} | {row['reps']:.0f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
