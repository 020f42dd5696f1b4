"""Times a loop of 1,000 trivial commands."""

import timeit

from lassomagic import Session

LOOP = "local total 0\nforvalues i = 1/1000 {\nlocal total = `total' + `i'\n}"

if __name__ == "__main__":
    seconds = min(timeit.repeat(lambda: Session().run(LOOP), number=1, repeat=5))
    print(f"1,000 commands in a loop: {seconds:.2f} s")
