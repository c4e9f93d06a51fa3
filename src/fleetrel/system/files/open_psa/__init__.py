"""Read fault trees in the Open-PSA Model Exchange Format.

`reader` takes a model through these steps: its files are parsed and their includes filled in (`xml_elements`,
`includes`); its `definitions` are filed by name; its `gates` become the solver's logic; and its basic
`events` and `ccf_groups` get their laws from their `expressions` (`operations`, `built_ins`, `deviates`).
"""
