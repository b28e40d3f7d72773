"""The lowest modes of a large problem, from a small one on the same motions.

The motions are the lowest undamped modes, and static corrections for the dampers. Projecting M, D and K on
real vectors keeps them semidefinite, so the dense solver gives the small problem its exact zeros, its
undamped modes, and no eigenvalue right of the axis.

| `terms`       | splits M, D and K into what the undamped modes diagonalise, dampers, and the rest |
| `basis`       | finds the motions, and adds to them                                                |
| `arnoldi`     | supplies motions by shift-and-invert ARPACK where there is a rest                   |
| `reduced`     | is the small problem, with the couplings that are only rounding taken out           |
| `certificate` | shows that it has as many eigenvalues inside a circle as the large one              |
| `method`      | grows the basis until the eigenpairs hold on the full model                         |
| `result`      | makes the `Spectrum`                                                               |
"""
