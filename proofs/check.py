"""A second checker for certlb's certificates: python proofs/check.py CERT

It follows docs/certificate-format.md, whose terms it uses, shares no code with certlb and computes with integers and
fractions only. It prints one line, which starts with VERIFIED (status 0), NOT VERIFIED (1) or MALFORMED (2).
A VERIFIED line ends with the fingerprint of the certificate's problem, which `certlb show FILE` prints for a file.
"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING or not __package__:  # run as a script, perhaps with -I, which leaves its folder off the path
    sys.path.insert(0, str(FOLDER := Path(__file__).resolve().parent))
    if not FOLDER.joinpath("checker").is_dir():
        print("MALFORMED: check.py needs the folder checker beside it; copy the whole folder proofs")
        sys.exit(2)
    from checker.verdict import check
else:
    from .checker.verdict import check

if __name__ == "__main__":
    if sys.argv[1:] in (["-h"], ["--help"]):
        print(__doc__, end="")
        sys.exit(0)
    status, line = check(Path(sys.argv[1])) if len(sys.argv) == 2 else (2, "MALFORMED: usage: python check.py CERT")
    print(line)
    sys.exit(status)
