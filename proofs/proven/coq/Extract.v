(** * The checker as an OCaml module

    Coq's integers become Zarith's, by the standard library's directives and three more. The theorems' assumptions are
    printed, and the Makefile compares them with assumptions.txt. *)

Require Import ZArith ExtrOcamlBasic ExtrOcamlZBigInt Program Checker.

Extract Inlined Constant Z.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant Z.ltb => "Big_int_Z.lt_big_int".
Extract Inlined Constant Z.gcd => "Big_int_Z.gcd_big_int".

Extraction "proven.ml" check_claim check_solution check_enclosure entries.

Definition theorems := (claim_is_true, solution_is_feasible, solution_is_near).
Print Assumptions theorems.
