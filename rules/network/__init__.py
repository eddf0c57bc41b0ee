"""The ties between members, as contract paths: no power flow and no losses.

Every result here is defined by the figures and names alone, in whole numbers, so a replay never depends on
which of several optima a library would return.
"""
