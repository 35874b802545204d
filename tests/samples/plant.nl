g3 1 1 0	# problem unknown
 2 2 1 1 0 	# vars, constraints, objectives, ranges, eqns
 2 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 2 2 2 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 1 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 4 2 	# nonzeros in Jacobian, obj. gradient
 0 0	# max name lengths: constraints, variables
 0 1 0 0 0	# common exprs: b,c,o,c1,o1
V2 0 0
o2
v0
v1
C0
v2
C1
o43
v2
O0 0
o2
v1
o39
v0
x1
0 2
r
2 25
0 1 40
b
0 1 8
0 1 10
k1
2
J0 2
0 0
1 0
J1 2
0 1
1 0
G0 2
0 0
1 2
