"""Times generated fleets with half of their bids in sites against the same bids without them.

python -m benchmarks.sites
"""

from statistics import median

import dlmp

SIZES, SEEDS = ((800, 1500), (800, 10_000)), (1, 2, 3)


def main():
    print("| Bids | Seed | With sites, s | Rounds | Without, s | Rounds | Times as long |\n" + "| --- " * 7 + "|")
    for buses, bids in SIZES:
        for seed in SEEDS:
            homes = dlmp.generate(bids=bids, buses=buses, seed=seed, homes=0.5)
            apart = homes.model_copy(
                update={"sites": [], "bids": [b.model_copy(update={"site": None}) for b in homes.bids]}
            )
            runs = [[dlmp.clear(case) for case in (homes, apart)] for _ in range(3 if bids < 5000 else 1)]
            assert all(result.status == "cleared" for pair in runs for result in pair)
            slow, fast = (median(result.seconds for result in results) for results in zip(*runs, strict=True))
            rounds = [result.rounds for result in runs[0]]
            print(
                f"| {bids:,} | {seed} | {slow:.2f} | {rounds[0]} | {fast:.2f} | {rounds[1]} | {slow / fast:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
