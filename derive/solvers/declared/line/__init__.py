"""The solver for one continuous variable, beside which a few discrete ones may stand."""
