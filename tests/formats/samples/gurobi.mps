NAME dialect
OBJSENSE MAX
ROWS
 N  OBJ
 L  0-row   
 E  2-row   
LAZYCONS 2
 G  1-row   
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    1_a       OBJ       2.5
    1_a       0-row     1
    w_1-2     OBJ       -1
    w_1-2     0-row     -2
    MARKER    'MARKER'                 'INTEND'
    x[1,2]    1-row     1
    u+v       OBJ       0.125
    u+v       1-row     1
    u+v       2-row     -1
RHS
    RHS1      OBJ       -4.75
    RHS1      0-row     6
    RHS1      1-row     -1.5
    RHS1      2-row     3
BOUNDS
 BV BND1      1_a     
 LO BND1      w_1-2     -3
 UP BND1      w_1-2     7
 FR BND1      x[1,2]  
 MI BND1      u+v     
 UP BND1      u+v       -2
QUADOBJ
    1_a       w_1-2     -3
    x[1,2]    x[1,2]    4
QCMATRIX   2-row   
    w_1-2     x[1,2]    2
    x[1,2]    w_1-2     2
    u+v       u+v       0.5
ENDATA
