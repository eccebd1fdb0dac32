"""The sum as an object, and the algorithms of Petkovšek, Wilf and Zeilberger's *A = B*."""
