"""Exact methods on the arrays of a `Chain`. They know no `Model`, `Policy` or environment.

`process.chains` defines the states (k, Δ, δ), contexts and renewals, and `process.modes` the modes.
A policy is a *table* [k, Δ, δ] of update probabilities. A *row* is all states of one AoCI Δ, a
*column* all states of one AoI δ, and the *capped row* is that of Δ = max_aoci. θ is an average cost
per slot, V a relative value, and Q the relative cost of an action.

The modules, in the order in which to read them:

    flow      forward sweeps, which reduce a policy to a small chain on a few nodes
    nodes     that small chain's averages and relative values
    rows      the Bellman equation of one row
    bellman   backward sweeps, which fill in all other values and improve the policy
    optimum   a solution, and the check that it must pass
    methods   policy iteration, the paper's Algorithm 1 (with `theorem`) and value iteration
    horizon   expectations over a finite number of slots
    genie     the forward sweep of the sample-at-change genie
    indices   Whittle's indices
    tradeoff  the least penalty for each update rate, by the search of `corners`

For any discount, `discounted` finds a policy's sums from the start, and `policy_values` its values,
with `node_values` and `value_sweep`. `pareto` is the discounted trade-off.

Innermost loops run along a row, and are written so that the compiler vectorises them. That is why
they use `|`, `&` and `^` in place of branches, and count a `column` from 0 to derive `aoi` from it.
"""
