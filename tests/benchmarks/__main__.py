"""Times us and the peers on the same data, grid and folds, and prints Markdown. Needs Linux."""

import argparse
import json
import re
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.benchmarks import ours, report
from tests.benchmarks.checks import CHECKS, Effort
from tests.benchmarks.explorer import slider_rows
from tests.benchmarks.peers import Timing, find_scripts, time_peers
from tests.benchmarks.problem import Problem
from tests.benchmarks.races import TARGETS, Race, best_of, race
from tests.benchmarks.startup import STARTUP
from tests.benchmarks.workloads import WORKLOADS

_SECONDS_FOR_ROUNDS = 40


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("-k", action="append", metavar="WORDS", help="only rows with all these words; repeatable")
    add("--repeats", type=int, default=101, help="most runs behind a median; slow fits get fewer")
    add("--rounds", type=int, default=3, help="most rounds of a row; each side's best counts")
    add("--only-ours", action="store_true", help="run no peer")
    add("--small", action="store_true", help="shrink the data, to debug the benchmark")
    add("--adelie", metavar="PYTHON", help="the interpreter of adelie's environment")
    add("--wage", type=Path, metavar="FILE", help="wage2015.csv, with its column `train`")
    add("--save", type=Path, metavar="FILE", help="add the peers' times to this JSON file")
    add("--peers", type=Path, metavar="FILE", help="read the peers' times, and run no peer")
    add("--chart", type=Path, metavar="FILE", help="draw the ratios")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def is_wanted(name: str, arguments: argparse.Namespace) -> bool:
    own = set(re.findall(r"[\w-]+", name.lower()))
    return any(own.issuperset(words.lower().split()) for words in arguments.k or [""])


def problems(arguments: argparse.Namespace) -> Iterator[tuple[str, Problem]]:
    for name in (name for name in TARGETS if is_wanted(name, arguments)):
        task, workload = name.split()[0], WORKLOADS[name.split()[1]]
        if workload.name == "wage":
            if not arguments.wage:
                print("The wage row needs --wage FILE.", file=sys.stderr)
                continue
            workload = replace(workload, source=arguments.wage)
        workload = workload.shrunk() if arguments.small else workload
        frame = workload.frame()
        yield task, Problem.of(workload, frame, ours.terms_of(workload, frame))


def run_races(arguments: argparse.Namespace) -> Iterator[Race]:
    saved = json.loads(arguments.peers.read_text()) if arguments.peers else {}
    live = not (arguments.only_ours or arguments.peers)
    scripts = find_scripts(arguments.adelie) if live else {}
    for task, problem in problems(arguments):
        key = f"{task} {problem.workload.name} {problem.x.shape}"
        peers = {peer: Timing(*values) for peer, values in saved.get(key, {}).items()}
        rounds, deadline = [], time.monotonic() + _SECONDS_FOR_ROUNDS
        while not rounds or (len(rounds) < arguments.rounds and time.monotonic() < deadline):
            if live:
                peers = time_peers(task, problem, scripts, arguments.repeats)
            rounds.append(race(task, problem, peers, arguments.repeats))
        best = best_of(rounds)
        if file := best.peers and arguments.save:
            earlier = json.loads(file.read_text()) if file.exists() else {}
            file.write_text(json.dumps(earlier | {key: best.peers}))
        yield best


def check_rows(arguments: argparse.Namespace) -> Iterator[list[str]]:
    for name, check in (CHECKS | STARTUP).items():
        if is_wanted(f"checks {name}", arguments):
            measured, target, is_met = check(Effort(arguments.repeats, arguments.small))
            yield [name, measured, target, report.verdict(is_met)]


def main() -> None:
    arguments, races = parse_arguments(), []

    def race_rows() -> Iterator[list[str]]:
        for each in run_races(arguments):
            races.append(each)
            yield report.race_row(each)

    report.print_table("Against the peers", report.RACE_HEADER, race_rows())
    report.print_peers(races)
    if arguments.chart and (compared := [each for each in races if each.peers]):
        report.draw_chart(compared, arguments.chart)
    header = ["Check", "Measured", "Target", "Met"]
    report.print_table("Other checks", header, check_rows(arguments))
    if is_wanted("explorer", arguments):
        report.print_table("The explorer", ["After", "Slider", "Step, ms", "Steps"], slider_rows())
    report.print_machine(races)


if __name__ == "__main__":
    with threadpool_limits(1):  # Idle BLAS threads spin, and would be counted in the next timing.
        main()
