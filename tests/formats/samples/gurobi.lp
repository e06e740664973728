\ Model dialect
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  2.5 1_a - w_1-2 + 0 x[1,2] + 0.125 u+v + 4.75 Constant + [
   - 6 1_a * w_1-2 + 4 x[1,2] ^2 ] / 2 
Subject To
 0-row: 1_a - 2 w_1-2 <= 6
 2-row: - u+v + [ 4 w_1-2 * x[1,2] + 0.5 u+v ^2 ] = 3
Lazy Constraints 2
 1-row: x[1,2] + u+v >= -1.5
Bounds
 -3 <= w_1-2 <= 7
 x[1,2] free
 -infinity <= u+v <= -2
 Constant = 1
Binaries
 1_a
Generals
 w_1-2
End
