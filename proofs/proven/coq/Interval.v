(** * Interval arithmetic, with ends that may be missing *)

Require Import Numbers Polynomial.

Definition interval : Type := option Q * option Q.
Definition inside (I : interval) (t : R) : Prop := above (fst I) t /\ beneath (snd I) t.

Definition line : interval := (None, None).
Definition point (c : Q) : interval := (Some c, Some c).

Definition if_both (op : Q -> Q -> Q) (a b : option Q) : option Q :=
  match a, b with Some a, Some b => Some (op a b) | _, _ => None end.
Definition if_any (op : Q -> Q -> Q) (a b : option Q) : option Q :=
  match a, b with Some a, Some b => Some (op a b) | None, c | c, None => c end.

Definition plus (I J : interval) : interval := (if_both qadd (fst I) (fst J), if_both qadd (snd I) (snd J)).
Definition hull (I J : interval) : interval := (if_both qmin (fst I) (fst J), if_both qmax (snd I) (snd J)).
Definition meet (I J : interval) : interval := (if_any qmax (fst I) (fst J), if_any qmin (snd I) (snd J)).

Definition multiple (c : Q) (I : interval) : interval :=
  let l := option_map (Qmult c) (fst I) in let u := option_map (Qmult c) (snd I) in
  if is_zero c then point 0 else if qle 0 c then (l, u) else (u, l).

(** Whether all of an interval compares so with 0. *)
Definition not_negative (I : interval) : bool := match fst I with Some l => qle 0 l | None => false end.
Definition not_positive (I : interval) : bool := match snd I with Some u => qle u 0 | None => false end.
Definition all_positive (I : interval) : bool := match fst I with Some l => qlt 0 l | None => false end.
Definition all_negative (I : interval) : bool := match snd I with Some u => qlt u 0 | None => false end.
Definition is_empty (I : interval) : bool := match I with (Some l, Some u) => qlt u l | _ => false end.

(** All multiples s·t with s ≥ 0. *)
Definition cone (I : interval) : interval :=
  (if not_negative I then Some 0%Q else None, if not_positive I then Some 0%Q else None).

(** If s has only the lower end l, then s·t = l·t + (s − l)·t. *)
Definition times (I J : interval) : interval :=
  match I with
  | (Some l, Some u) => hull (multiple l J) (multiple u J)
  | (Some l, None) => plus (multiple l J) (cone J)
  | (None, Some u) => plus (multiple u J) (multiple (-1) (cone J))
  | (None, None) => hull (cone J) (multiple (-1) (cone J))
  end.

Definition magnitude (I : interval) : interval :=
  if not_negative I then I
  else if not_positive I then multiple (-1) I else (Some 0%Q, snd (hull I (multiple (-1) I))).

Fixpoint qpow (a : Q) (e : nat) : Q := match e with O => 1 | S e => a * qpow a e end.

(** An odd power rises with its base, and an even one with the magnitude of its base. *)
Definition power (I : interval) (e : nat) : interval :=
  let J := if Nat.even e then magnitude I else I in
  (option_map (fun l => qpow l e) (fst J), option_map (fun u => qpow u e) (snd J)).

(** [ends] considers each end of each interval as present and as missing. *)
Ltac ends :=
  repeat match goal with I : interval |- _ => destruct I as [[?|] [?|]] end;
  unfold inside, not_negative, not_positive, all_positive, all_negative in *; simpl in *; compare; simpl; real.

Lemma inside_line t : inside line t.
Proof. easy. Qed.

Lemma inside_point (c : Q) : inside (point c) c.
Proof. split; simpl; lra. Qed.

Lemma inside_plus I J s t : inside I s -> inside J t -> inside (plus I J) (s + t).
Proof. ends; lra. Qed.

Lemma inside_between I J s t u : inside I s -> inside J u -> s <= t <= u \/ u <= t <= s -> inside (hull I J) t.
Proof. ends; unfold Rmin, Rmax; repeat destruct (Rle_dec _ _); lra. Qed.

Lemma inside_hull I J t : inside I t \/ inside J t -> inside (hull I J) t.
Proof. ends; unfold Rmin, Rmax; repeat destruct (Rle_dec _ _); intuition lra. Qed.

Lemma inside_meet I J t : inside I t -> inside J t -> inside (meet I J) t.
Proof. ends; intuition auto using Rmax_lub, Rmin_glb. Qed.

Lemma inside_multiple (c : Q) I t : inside I t -> inside (multiple c I) (c * t).
Proof.
  unfold multiple. destruct (is_zero c) eqn:C; [apply is_zero_true in C|]; ends; intuition nra.
Qed.

Lemma inside_opposite I t : inside I t -> inside (multiple (-1) I) (- t).
Proof. intro H. replace (- t) with ((-1)%Q * t) by (real; ring). now apply inside_multiple. Qed.

Lemma not_negative_true I t : inside I t -> not_negative I = true -> 0 <= t.
Proof. ends; easy || lra. Qed.

Lemma not_positive_true I t : inside I t -> not_positive I = true -> t <= 0.
Proof. ends; easy || lra. Qed.

Lemma all_positive_true I t : inside I t -> all_positive I = true -> 0 < t.
Proof. ends; easy || lra. Qed.

Lemma all_negative_true I t : inside I t -> all_negative I = true -> t < 0.
Proof. ends; easy || lra. Qed.

Lemma inside_not_empty I t : inside I t -> is_empty I = false.
Proof. ends; easy || lra. Qed.

Lemma inside_cone I s t : 0 <= s -> inside I t -> inside (cone I) (s * t).
Proof. unfold cone. ends; intuition nra. Qed.

Lemma inside_times I J s t : inside I s -> inside J t -> inside (times I J) (s * t).
Proof.
  intros [L U] T. destruct I as [[l|] [u|]]; simpl in L, U; cbn [times].
  - apply (inside_between _ _ (l * t) _ (u * t)); auto using inside_multiple.
    destruct (Rle_dec 0 t); [left|right]; nra.
  - replace (s * t) with (l * t + (s - l) * t) by ring. apply inside_plus, inside_cone; auto using inside_multiple; lra.
  - replace (s * t) with (u * t + - ((u - s) * t)) by ring.
    apply inside_plus, inside_opposite, inside_cone; auto using inside_multiple; lra.
  - apply inside_hull. destruct (Rle_dec 0 s); [left; now apply inside_cone|right].
    replace (s * t) with (- (- s * t)) by ring. apply inside_opposite, inside_cone; auto; lra.
Qed.

Lemma inside_magnitude I t : inside I t -> inside (magnitude I) (Rabs t).
Proof.
  intro T. pose proof (inside_opposite I t T). unfold magnitude.
  destruct (not_negative I) eqn:N; [|destruct (not_positive I) eqn:P].
  - rewrite Rabs_pos_eq; eauto using not_negative_true.
  - rewrite Rabs_left1; eauto using not_positive_true.
  - split; [simpl; real; apply Rabs_pos|]. apply inside_hull. unfold Rabs. destruct (Rcase_abs t); auto.
Qed.

Lemma magnitude_not_negative I l : fst (magnitude I) = Some l -> 0 <= l.
Proof.
  unfold magnitude, multiple. change (is_zero (-1)) with false. change (qle 0 (-1)) with false.
  ends; intros [= <-]; real; lra.
Qed.

Lemma qpow_value a e : qpow a e = a ^ e :> R.
Proof. induction e as [|e IH]; simpl; real; now rewrite ?IH. Qed.

Lemma odd_power_rises k s t : s <= t -> s ^ (2 * k + 1) <= t ^ (2 * k + 1).
Proof.
  assert (odd : forall u, u ^ (2 * k + 1) = - (- u) ^ (2 * k + 1)).
  { intro u. rewrite !pow_add, !pow_sqr. replace (- u * - u) with (u * u) by ring. ring. }
  intro H. destruct (Rle_dec 0 s); [apply pow_incr; lra|]. rewrite (odd s). destruct (Rle_dec 0 t).
  - apply Rle_trans with 0; [|now apply pow_le]. rewrite <- Ropp_0. apply Ropp_le_contravar, pow_le. lra.
  - rewrite (odd t). apply Ropp_le_contravar, pow_incr. lra.
Qed.

Lemma inside_power I t e : inside I t -> inside (power I e) (t ^ e).
Proof.
  intro T. unfold power. destruct (Nat.even e) eqn:E.
  - apply Nat.even_spec in E as [k E].
    replace (t ^ e) with (Rabs t ^ e) by (rewrite E, !pow_sqr; f_equal; split_Rabs; ring).
    apply inside_magnitude in T as [L U]. pose proof (magnitude_not_negative I). pose proof (Rabs_pos t).
    destruct (magnitude I) as [[l|] [u|]]; split; simpl in *; rewrite ?qpow_value; auto using pow_incr.
  - destruct (Nat.Even_or_Odd e) as [?%Nat.even_spec|[k ->]]; [congruence|]. destruct T.
    destruct I as [[l|] [u|]]; split; cbn [fst snd option_map above beneath] in *; rewrite ?qpow_value;
      auto using odd_power_rises.
Qed.

(** ** The range of a polynomial

    It is at least as narrow as the sum of the ranges of the terms, since the powers of a variable are kept together. *)

Section Range.
Variable box : Z -> interval.

Definition times_power (v : Z) (e : nat) (I : interval) : interval :=
  match e with O => I | S O => times (box v) I | _ => times (power (box v) e) I end.

(** The range of x_v^e·p. *)
Fixpoint range_with (v : Z) (e : nat) (p : poly) : interval :=
  match p with
  | Con c => times_power v e (point c)
  | Horner w p q =>
      if (w =? v)%Z then plus (range_with v (S e) p) (range_with v e q)
      else times_power v e (plus (range_with w 1 p) (range_with w 0 q))
  end.

Definition range : poly -> interval := range_with 0 0.

Variable x : Z -> R.
Hypothesis in_box : forall v, inside (box v) (x v).

Lemma inside_times_power v e I t : inside I t -> inside (times_power v e I) (x v ^ e * t).
Proof.
  destruct e as [|[|e]]; cbn [times_power]; rewrite ?pow_1, ?pow_O, ?Rmult_1_l; auto using inside_times, inside_power.
Qed.

Lemma inside_range_with p : forall v e, inside (range_with v e p) (x v ^ e * eval x p).
Proof.
  induction p as [c|w p Hp q Hq]; intros v e; cbn [range_with eval]; [apply inside_times_power, inside_point|].
  destruct (Z.eqb_spec w v) as [->|_].
  - replace (_ * _) with (x v ^ S e * eval x p + x v ^ e * eval x q) by (simpl; ring). now apply inside_plus.
  - apply inside_times_power. replace (_ + _) with (x w ^ 1 * eval x p + x w ^ 0 * eval x q) by ring.
    now apply inside_plus.
Qed.

Theorem inside_range p : inside (range p) (eval x p).
Proof. rewrite <- Rmult_1_l. apply (inside_range_with p 0%Z 0%nat). Qed.
End Range.
