"""The adaptive filters: their interface and their equations.

Start with `base`, whose `Filter` holds the weights and runs an `update`, and then `qlms`, where
each filter is a few lines. `rls` and `affine_projection` are the two that need `matrices`, and
`looped` runs them as the `loops` that Numba compiles. `arguments`, `signal_pairs` and `memory`
check what callers ask for, and `fixed` is a filter that does not adapt.

To add a filter, subclass `Filter`, write `update`, and name it in `catalogue`, so that a config
can choose it. `zaqlms.compiler` turns each `update` into machine code.
"""
