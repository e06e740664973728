"""python -m proofs.proven CERT

Its one line starts with PROVEN (status 0), NOT PROVEN (1) or NOT CHECKED (2: malformed, or over a limit).
"""

import sys
from pathlib import Path

from .running import prove

status, line = prove(Path(sys.argv[1])) if len(sys.argv) == 2 else (2, "usage: python -m proofs.proven CERT")
print(f"{('PROVEN', 'NOT PROVEN', 'NOT CHECKED')[status]}: {line}")
sys.exit(status)
