(** * What a certificate claims

    This page and the theorems of Checker.v are all the Coq that a referee has to read. The data are rationals ([Q]),
    indices are integers from 0 ([Z]), and solutions and their values are real ([R]). *)

Require Export ZArith QArith Reals List.
Export ListNotations.
Open Scope R_scope.
Coercion Q2R : Q >-> R.

(** [indices n] is the list 0, 1, …, n − 1. *)
Fixpoint count_from (i : Z) (n : nat) : list Z := match n with O => [] | S n => i :: count_from (i + 1) n end.
Definition indices (n : Z) : list Z := count_from 0 (Z.to_nat n).

Definition sum {A} (l : list A) (f : A -> R) : R := fold_right (fun a s => f a + s) 0 l.
Notation "∑ a ∈ l , e" := (sum l (fun a => e)) (at level 45, a pattern, l at level 44, e at level 45).

Definition integer (t : R) : Prop := exists k : Z, t = IZR k.
Definition bit (b : bool) : R := if b then 1 else 0.

(** ** General models *)

(** A polynomial is a sum of terms. The term [(c, [i; j; j])] is c·x_i·x_j². *)
Definition polynomial := list (Q * list Z).
Definition product (x : Z -> R) (factors : list Z) : R := fold_right (fun j t => x j * t) 1 factors.
Definition value (f : polynomial) (x : Z -> R) : R := ∑ (c, factors) ∈ f, (c : Q) * product x factors.

(** A bound that is [None] is no bound. *)
Definition above (lower : option Q) (t : R) : Prop := match lower with Some l => l <= t | None => True end.
Definition beneath (upper : option Q) (t : R) : Prop := match upper with Some u => t <= u | None => True end.

Inductive variable := Binary | Spin | Integer (lower upper : option Q) | Continuous (lower upper : option Q).
Definition allows (v : variable) (t : R) : Prop :=
  match v with
  | Binary => t = 0 \/ t = 1
  | Spin => t = -1 \/ t = 1
  | Integer l u => above l t /\ beneath u t /\ integer t
  | Continuous l u => above l t /\ beneath u t
  end.

Inductive constraint :=
| LessEqual (f : polynomial) (rhs : Q) | Equal (f : polynomial) (rhs : Q) | GreaterEqual (f : polynomial) (rhs : Q).
Definition meets (x : Z -> R) (c : constraint) : Prop :=
  match c with LessEqual f b => value f x <= b | Equal f b => value f x = b | GreaterEqual f b => value f x >= b end.

(** ** The five classes *)

Definition matrix := Z -> Z -> Q.

Inductive problem :=
| Model (n : Z) (variables : Z -> variable) (objective : polynomial) (rows : list constraint) (pairs : list (Z * Z))
| Qap (m r : Z) (a b c : matrix)
| MaxCut (n : Z) (edges : list (Z * Z * Q))
| StableSet (n : Z) (weight : Z -> Q) (edges : list (Z * Z))
| Clique (n : Z) (weight : Z -> Q) (edges : list (Z * Z)).

(** [p] gives each of [m] facilities a location of its own, out of [r]. *)
Definition placement (m r : Z) (p : Z -> Z) : Prop :=
  (forall i, 0 <= i < m -> 0 <= p i < r)%Z /\ (forall i j, 0 <= i < m -> 0 <= j < m -> p i = p j -> i = j)%Z.

Definition lists (n : Z) (x entry : Z -> R) : Prop := forall i, (0 <= i < n)%Z -> x i = entry i.

(** [solves P x v]: the numbers x_0, x_1, … list a feasible solution of [P], whose objective value is [v]. *)
Definition solves (P : problem) (x : Z -> R) (v : R) : Prop :=
  match P with
  | Model n variables objective rows pairs =>
      (forall j, (0 <= j < n)%Z -> allows (variables j) (x j)) /\
      (forall c, In c rows -> meets x c) /\
      (forall i j, In (i, j) pairs -> x i * x j = 0) /\
      v = value objective x
  | Qap m r a b c => exists p : Z -> Z,
      lists m x (fun i => IZR (p i)) /\
      placement m r p /\
      v = ∑ i ∈ indices m, (c i (p i) + ∑ j ∈ indices m, a i j * b (p i) (p j))
  | MaxCut n edges => exists side : Z -> bool,
      lists n x (fun i => bit (side i)) /\
      v = ∑ (i, j, w) ∈ edges, (w : Q) * bit (xorb (side i) (side j))
  | StableSet n weight edges => exists chosen : Z -> bool,
      lists n x (fun i => bit (chosen i)) /\
      (forall i j, In (i, j) edges -> chosen i = false \/ chosen j = false) /\
      v = ∑ i ∈ indices n, weight i * bit (chosen i)
  | Clique n weight edges => exists chosen : Z -> bool,
      lists n x (fun i => bit (chosen i)) /\
      (forall i j, (0 <= i < j)%Z -> (j < n)%Z -> chosen i = true -> chosen j = true ->
                   In (i, j) edges \/ In (j, i) edges) /\
      v = ∑ i ∈ indices n, weight i * bit (chosen i)
  end.

(** ** Claims *)

(** A certificate's bound is [AtLeast] if its sense is min, and [AtMost] if that is max. *)
Inductive claim := AtLeast (bound : Q) | AtMost (bound : Q) | Infeasible.

Definition obeys (c : claim) (v : R) : Prop :=
  match c with AtLeast b => b <= v | AtMost b => v <= b | Infeasible => False end.

(** A claim is true of a problem if the value of every feasible solution obeys it. *)
Definition true_of (P : problem) (c : claim) : Prop := forall x v, solves P x v -> obeys c v.

(** A feasible solution lies within [radius] of [centre] in every entry, and has a value from [least] to [most]. *)
Definition solved_near (P : problem) (centre : Z -> Q) (radius least most : Q) : Prop :=
  exists x v, solves P x v /\ (forall j, Rabs (x j - centre j) <= radius) /\ least <= v <= most.
