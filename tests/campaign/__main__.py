"""python -m tests.campaign [RUNS [FIRST_SEED]]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.campaign.trial import violations

if __name__ == "__main__":
    runs, first = [*map(int, sys.argv[1:]), *(10_000, 0)[len(sys.argv) - 1 :]]
    endings, broken = Counter(), 0
    with ProcessPoolExecutor() as pool:
        for found, ending in pool.map(violations, range(first, first + runs), chunksize=20):
            endings[ending] += 1
            broken += len(found)
            for line in found:
                print(line, flush=True)
    print(f"{runs:,} runs, {broken} violations. Endings: {dict(endings.most_common())}")
    sys.exit(bool(broken))
