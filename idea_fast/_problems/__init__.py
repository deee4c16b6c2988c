"""The problems that a user does not write with `Problem`: the built-in ones, and pymoo's."""
