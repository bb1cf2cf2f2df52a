"""From a map to its invariants, one for each mode, after Section II of arXiv:2505.07224.

`coefficients`  the ansatz K^(n) = K_0 + ... + K_n and its constants C_k; `invariant` shows it
`problem`       the request: which degrees of the residual R_n vanish, and which are averaged
`solve`         R_n = 0 degree by degree, then dI_n/dC_k = 0, in the `precision` that it takes
`resonances`    where that has poles
`fit`           not in the paper: the least change in one turn, on `samples` at finite amplitude

`planar` and `coupled` hand the solve to its compiled kernels, for one mode and for two.
"""
