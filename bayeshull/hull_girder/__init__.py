"""The pure methods applied to a Ship: her capacity, limit states, rule checks and scantlings."""
