"""Facts on the moments of a box, as the relaxations on boxes share them: their pool, and the cone that they cut."""
