"""python -m proofs.proven CERT

It prints one line, which starts with PROVEN (status 0), NOT PROVEN (1) or MALFORMED (2).
"""

import sys
from pathlib import Path

from .running import prove

status, line = prove(Path(sys.argv[1])) if len(sys.argv) == 2 else (2, "usage: python -m proofs.proven CERT")
print(f"{('PROVEN', 'NOT PROVEN', 'MALFORMED')[status]}: {line}")
sys.exit(status)
