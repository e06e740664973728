g3 1 1 0	# problem blend
 4 3 1 1 1	# vars, constraints, objectives, ranges, eqns
 2 1	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 2 3 1	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 1 0 0 1 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 7 3	# nonzeros in Jacobian, gradients
 0 0	# max name lengths: constraints, variables
 0 1 0 0 0	# common exprs: b,c,o,c1,o1
S0 2 sosno
0 1
2 1
S4 2 ref
0 1
2 2.5
V4 1 0
0 0.1
o2
v0
v1
C0
o5
v4
n2
C1
o1
v4
o3
n1
n3
C2
n0
O0 1
o54
3
o16
o5
v2
n3
o2
v0
v0
n7
x1
0 0.5
r
0 -1 4
1 2
4 1
b
0 -1 2
0 0 5
0 -2 1e20
0 0 1
k3
2
4
5
J0 2
0 0
1 0
J1 3
0 0
1 0
3 -2
J2 2
2 1
3 1
G0 3
0 0
2 0.3
3 1
