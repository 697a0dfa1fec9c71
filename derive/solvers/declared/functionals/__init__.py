"""Answers a question about a functional of the path by solving simpler ones.

`decompose` chooses the way. Most ways give the distribution function of one quantity, a task for each level:
`stopping_time`, `extremes`, `totals` and `independent_parts`. `stieltjes` turns that into the mean of any
function of the quantity. `horizons` and `moving_walls` only restate a task.
"""
