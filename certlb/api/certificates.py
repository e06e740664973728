"""`certlb.Certificate`."""

import os
import warnings
from typing import Self

from certlb.certificate import codec, contents


class Certificate(contents.Certificate):
    """A problem, a claim about its optimum, and the proof. `certlb.verify` tells whether the proof holds."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The certificate in a file, not yet verified; InputError if it is malformed."""
        return cls(**vars(codec.load(path)))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the file, atomically; InputError if that fails.

        A file there that would be a loss is kept under another name, with a RuntimeWarning, unless `overwrite`.
        """
        from certlb.solver.run.storage import save_certificate

        for line in save_certificate(self, path, overwrite=overwrite).messages():
            warnings.warn(line, RuntimeWarning, stacklevel=2)
