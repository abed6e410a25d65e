"""python -m tests.campaign RUNS [FIRST_SEED [KIND]] does that many runs of one kind of test, or of each."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from tests.campaign.scenarios import KINDS
from tests.campaign.trial import violations

if __name__ == "__main__":
    runs, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    seeds, kinds = zip(*product(range(first, first + runs), sys.argv[3:] or KINDS), strict=True)
    endings, broken = Counter(), 0
    with ProcessPoolExecutor() as pool:
        for found, ending in pool.map(violations, seeds, kinds, chunksize=20):
            endings[ending] += 1
            broken += len(found)
            for line in found:
                print(line, flush=True)
    print(f"{len(seeds):,} runs, {broken} violations. Endings: {dict(endings.most_common())}")
    sys.exit(bool(broken))
