"""From the matrices that were found to a problem.

`inventory` lists them, `proposal` chooses M, D and K by their names, and `problem` builds the QEP, after
`coordinates` has put the three on the same coordinates and `triangles` has mirrored those stored in part.
"""
