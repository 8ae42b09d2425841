"""Clears seeded awkward cases with default options, and judges each against IPOPT or by the audit.

python -m benchmarks.strength [--first 0] [--cases 1000] [--method pda-svc]
"""

import argparse
from collections import Counter

import numpy as np

import dlmp
from tests.random_cases import random_case, verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--method", default="pda-svc", choices=["pda-svc", "pda-opt"])
    arguments = parser.parse_args()
    verdicts, rounds = Counter(), []
    for seed in range(arguments.first, arguments.first + arguments.cases):
        case = random_case(seed)
        result = dlmp.clear(case, arguments.method)
        found = verdict(case, result)
        verdicts[result.status, found] += 1
        rounds.append(result.rounds)
        if found != "agrees":
            print(f"seed {seed}: {found}. {result.message[:150]}", flush=True)
    for (status, found), count in verdicts.most_common():
        print(f"{count:5} {status}" + (f", {found}" if found != status else ""))
    print("Rounds: median {:.0f}, 99th percentile {:.0f}".format(*np.percentile(rounds, [50, 99])))


if __name__ == "__main__":
    main()
