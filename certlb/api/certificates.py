"""`certlb.Certificate`."""

import os
from typing import Self

from certlb.certificate import codec, contents


class Certificate(contents.Certificate):
    """A problem, a claim about its optimum, and the proof. `certlb.verify` tells whether the proof holds."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The certificate in a file, not yet verified; InputError if it is malformed."""
        return cls(**vars(codec.load(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, atomically; InputError if that fails."""
        codec.save(self, path)
