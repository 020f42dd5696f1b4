"""One result of each family, in each format, against a copy that was read and approved.

After a change that is meant, run with LASSOMAGIC_UPDATE_SNAPSHOTS=1 and read the difference.
"""

import os
import re
from pathlib import Path

import pytest

COMMANDS = {
    "lasso2": "lasso2 lpsa lcavol-pgg45, lic(ebic)",
    "cvlasso": "cvlasso lpsa lcavol-pgg45, lcount(8) seed(1) lopt",
    "rlasso": "rlasso lpsa lcavol-pgg45, robust",
    "lasso": "lasso logit svi lcavol lweight lcp lpsa, rseed(1)",
    "pds": "pdslasso lpsa svi (lcavol lweight age lbph), robust",
    "dml": "xporegress lpsa svi, controls(lcavol lweight age) rseed(1)",
    "lava": "lava lpsa lcavol-pgg45, lambda1(10 100) lambda2(5 20) seed(1)",
    "regress": "regress lpsa lcavol i.svi, robust",
}
WRITERS = {
    "txt": str,
    "html": lambda result: re.sub(r"(?s)<style>.*?</style>\n", "", result.to_html()),
    "tex": lambda result: result.to_latex(),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("name", COMMANDS)
def test_output_is_as_approved(prostate, name, suffix):
    path = Path(__file__).parent / "snapshots" / f"{name}.{suffix}"
    shown = WRITERS[suffix](prostate.run(COMMANDS[name])).rstrip() + "\n"
    if os.environ.get("LASSOMAGIC_UPDATE_SNAPSHOTS"):
        path.write_bytes(shown.encode())
    assert shown == path.read_text(encoding="utf-8")
