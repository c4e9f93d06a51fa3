"""A component's life law: stated, fitted to records, in standby, or under an interaction.

`reader` turns a component's entry in a system file into a `law.PartLaw`, with `fitted`, `modifiers` and
`interaction`. `standby` gives the law of units that run in turn, with `convolution` and `spline_law`.
"""
