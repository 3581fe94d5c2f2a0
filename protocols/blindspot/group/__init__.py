"""The report on the maps of a group, with the tables and figures of Ling et al. (2021).

As in that paper, a "block" is one map of one eye. Blocks come from runs (`blocks`) and from
spreadsheets (`tables`), and `sections` puts the report together.
"""
