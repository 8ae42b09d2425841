"""Clears seeded awkward cases with default options, and judges each against IPOPT or by the audit.

python -m benchmarks.strength [--first 0] [--cases 1000] [--method pda-svc] [--networks] [--sites] [--audit-only]
"""

import argparse
from collections import Counter

import numpy as np

import dlmp
from tests.random_cases import audit_verdict, random_case, verdict, with_sites
from tests.random_networks import random_network_case


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--method", default="pda-svc", choices=["pda-svc", "pda-opt"])
    parser.add_argument("--networks", action="store_true", help="with phases, loops and tap changers")
    parser.add_argument("--sites", action="store_true", help="with the bids at each point behind one meter")
    parser.add_argument("--audit-only", action="store_true", help="leave out IPOPT, which takes most of the time")
    arguments = parser.parse_args()
    judge = audit_verdict if arguments.audit_only else verdict
    verdicts, rounds = Counter(), []
    for seed in range(arguments.first, arguments.first + arguments.cases):
        case = (random_network_case if arguments.networks else random_case)(seed)
        case = with_sites(case, seed) if arguments.sites else case
        result = dlmp.clear(case, arguments.method)
        found = judge(case, result)
        verdicts[result.status, found] += 1
        rounds.append(result.rounds)
        if found != ("audited" if arguments.audit_only else "agrees"):
            print(f"seed {seed}: {found}. {result.message[:150]}", flush=True)
    for (status, found), count in verdicts.most_common():
        print(f"{count:5} {status}" + (f", {found}" if found != status else ""))
    print("Rounds: median {:.0f}, 99th percentile {:.0f}".format(*np.percentile(rounds, [50, 99])))


if __name__ == "__main__":
    main()
