(** * A feasible solution near a given point

    Put x_j = c_j + r_j·t_j, with t in the cube [−1, 1]. If t ↦ t − C·G(t) contracts the cube into itself, it has a
    fixed point, where C·G(t) = 0. If C is one-to-one, then G(t) = 0. Each constraint, less a combination of the G, must
    have the right sign on the whole cube. *)

Require Import Numbers Table Polynomial Interval Box Fact Program Models Solutions.

(** ** Banach's theorem for polynomial maps of the cube *)

Definition in_cube (t : Z -> R) : Prop := forall j, Rabs (t j) <= 1.

(** On the cube, bounds on a polynomial and on its rate of change. *)
Fixpoint weight (p : poly) : Q := match p with Con c => qabs c | Horner _ p q => qadd (weight p) (weight q) end.
Fixpoint slope (p : poly) : Q :=
  match p with Con _ => 0 | Horner _ p q => qadd (qadd (weight p) (slope p)) (slope q) end.

Lemma product_within a b s t : Rabs a <= s -> Rabs b <= t -> Rabs (a * b) <= s * t.
Proof. intros. rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos. Qed.

Lemma weight_bounds t p : in_cube t -> Rabs (eval t p) <= weight p.
Proof.
  intro T. induction p as [c|v p Hp q Hq]; simpl; real; [lra|].
  pose proof (product_within _ _ _ _ (T v) Hp). eapply Rle_trans; [apply Rabs_triang|lra].
Qed.

Lemma slope_bounds s t d p : in_cube s -> in_cube t -> (forall j, Rabs (s j - t j) <= d) ->
  Rabs (eval s p - eval t p) <= slope p * d.
Proof.
  intros S T D. induction p as [c|v p Hp q Hq]; simpl; real; [split_Rabs; lra|].
  pose proof (product_within _ _ _ _ (D v) (weight_bounds s p S)). pose proof (product_within _ _ _ _ (T v) Hp).
  replace (_ - _) with ((s v - t v) * eval s p + t v * (eval s p - eval t p) + (eval s q - eval t q)) by ring.
  eapply Rle_trans; [apply Rabs_triang|]. eapply Rle_trans; [apply Rplus_le_compat_r, Rabs_triang|lra].
Qed.

Section Contraction.
Variables (T : Z -> poly) (q : R).
Hypotheses (rate : 0 <= q < 1) (contracts : forall j, weight (T j) <= 1 /\ slope (T j) <= q).

Definition is_fixed (t : Z -> R) : Prop := in_cube t /\ forall j, eval t (T j) = t j.

Lemma squeeze a b : (forall n, a <= b + 4 * q ^ n) -> a <= b.
Proof.
  intro H. destruct (Rle_lt_dec a b) as [|L]; [easy|].
  destruct (pow_lt_1_zero q) with ((a - b) / 4) as [n N]; [split_Rabs; lra|lra|].
  specialize (N n (le_n n)). specialize (H n). split_Rabs; lra.
Qed.

Lemma closer s t n j : in_cube s -> in_cube t -> (forall j, Rabs (s j - t j) <= 2 * q ^ n) ->
  Rabs (eval s (T j) - eval t (T j)) <= 2 * q ^ S n.
Proof.
  intros A B D. eapply Rle_trans; [apply (slope_bounds s t _ _ A B D)|].
  pose proof (pow_le q n (proj1 rate)). destruct (contracts j). simpl. nra.
Qed.

Lemma cube_diameter s t j : in_cube s -> in_cube t -> Rabs (s j - t j) <= 2 * q ^ 0.
Proof. intros A B. specialize (A j). specialize (B j). simpl. split_Rabs; lra. Qed.

Theorem fixed_point_unique s t j : is_fixed s -> is_fixed t -> s j = t j.
Proof.
  intros [A S] [B E]. assert (near : forall n j, Rabs (s j - t j) <= 2 * q ^ n).
  { induction n; intro i; [now apply cube_diameter|]. rewrite <- S, <- E. now apply closer. }
  enough (Rabs (s j - t j) <= 0) by (split_Rabs; lra).
  apply squeeze. intro n. specialize (near n j). pose proof (pow_le q n (proj1 rate)). lra.
Qed.

Fixpoint iterate (n : nat) : Z -> R := match n with O => fun _ => 0 | S n => fun j => eval (iterate n) (T j) end.

Lemma iterate_in_cube n : in_cube (iterate n).
Proof.
  induction n; intro j; simpl; [split_Rabs; lra|]. eapply Rle_trans; [now apply weight_bounds|apply contracts].
Qed.

Lemma iterates_meet n m j : iterate n j - 2 * q ^ n <= iterate m j + 2 * q ^ m.
Proof.
  assert (later : forall k n j, Rabs (iterate (n + k) j - iterate n j) <= 2 * q ^ n).
  { intros k. induction n0; intro i; [apply cube_diameter|apply closer]; auto using iterate_in_cube. }
  generalize (later m n j) (later n m j). rewrite Nat.add_comm. split_Rabs; lra.
Qed.

Lemma iterates_converge j : { l | forall n, Rabs (l - iterate n j) <= 2 * q ^ n }.
Proof.
  destruct (completeness (fun a => exists n, a = iterate n j - 2 * q ^ n)) as (l & upper & least).
  - exists (iterate 0 j + 2 * q ^ 0). intros a [n ->]. apply iterates_meet.
  - now eexists; exists O.
  - exists l. intro n. assert (iterate n j - 2 * q ^ n <= l) by (apply upper; now exists n).
    assert (l <= iterate n j + 2 * q ^ n) by (apply least; intros a [m ->]; apply iterates_meet). split_Rabs; lra.
Qed.

Theorem fixed_point_exists : exists t, is_fixed t.
Proof.
  set (t j := proj1_sig (iterates_converge j)).
  assert (near : forall n j, Rabs (t j - iterate n j) <= 2 * q ^ n)
    by (intros n j; apply (proj2_sig (iterates_converge j))).
  assert (cube : in_cube t).
  { intro j. apply squeeze. intro n. generalize (near n j) (iterate_in_cube n j). split_Rabs; lra. }
  exists t. split; [easy|]. intro j. enough (Rabs (eval t (T j) - t j) <= 0) by (split_Rabs; lra).
  apply squeeze. intro n. generalize (near (S n) j) (closer t _ n j cube (iterate_in_cube n) (near n)).
  assert (q ^ S n <= q ^ n) by (pose proof (pow_le q n (proj1 rate)); simpl; nra). cbn [iterate]. split_Rabs; lra.
Qed.
End Contraction.

(** ** The test *)

Definition combination (terms : list (Z * Q)) (f : Z -> poly) : poly :=
  total (map (fun '(k, c) => scale c (f k)) terms).

Lemma eval_combination t terms f : eval t (combination terms f) = ∑ e ∈ terms, snd e * eval t (f (fst e)).
Proof. unfold combination. rewrite eval_total, sum_map. termwise [k c] _. now real. Qed.

Lemma combination_vanishes t terms f : (forall k, eval t (f k) = 0) -> eval t (combination terms f) = 0.
Proof. intro H. rewrite eval_combination. apply sum_zero. intros. rewrite H. ring. Qed.

(** Any values will do. A variable that stays at its centre has r_j = 0, G_j = t_j, and unit rows. *)
Record enclosure := {
  rate : Q;
  reach : Q;                                (** at least each r_j *)
  radius : Z -> Q;
  equation : Z -> poly;                     (** G *)
  newton : Z -> list (Z * Q);               (** the rows of C *)
  inverse : Z -> list (Z * Q);              (** the rows of a matrix near C⁻¹ *)
  multiples : Z -> list (Z * Q)             (** of the G, for each constraint *)
}.

Section Test.
Variables (n : Z) (variables : Z -> variable) (objective : polynomial) (rows : list constraint) (pairs : list (Z * Z)).
Variables (centre : Z -> Q) (E : enclosure).

Definition in_use (j : Z) : bool := (0 <=? j)%Z && (j <? n)%Z.
Definition only_in_use (f : Z -> poly) (j : Z) : poly := if in_use j then f j else zero.

Definition G : Z -> poly := only_in_use (equation E).
Definition C (f : Z -> poly) : Z -> poly := only_in_use (fun j => combination (newton E j) f).
Definition newton_map : Z -> poly := only_in_use (fun j => sub (var j) (C G j)).
(** It fixes both 0 and each g with C·g = 0. *)
Definition kernel_map : Z -> poly := only_in_use (fun j => sub (var j) (combination (inverse E j) (C var))).

Definition shifted : poly -> poly :=
  substitute (fun j => add (Con (centre j)) (scale (radius E j) (only_in_use var j))).
Definition on_cube : poly -> interval := range (fun _ => (Some (-1), Some 1)%Q).

Definition is_contraction (T : Z -> poly) : bool :=
  for_all n (fun j => let p := T j in qle (weight p) 1 && qle (slope p) (rate E)).

Definition stays_allowed (j : Z) : bool :=
  let c := centre j in let r := radius E j in
  qle 0 r && qle r (reach E) &&
  match variables j with
  | Continuous l u => between l u (qsub c r) && between l u (qadd c r)
  | v => is_zero r && is_allowed v c
  end.

Definition holds_on_cube (k : Z) (f : fact) : bool :=
  let I := on_cube (sub (shifted (fst f)) (combination (multiples E k) G)) in
  not_negative I && match snd f with Zero => not_positive I | NonNegative => true | _ => false end.

(** The range of the objective, if the test succeeds. *)
Definition enclosed : option (Q * Q) :=
  if qle 0 (rate E) && qlt (rate E) 1 && qle 0 (reach E) && is_contraction newton_map && is_contraction kernel_map &&
     for_all n (fun j => qle (weight (G j)) 1) && for_all n stays_allowed &&
     forallb (fun '(k, c) => holds_on_cube k (condition_of c)) (numbered 0 rows) &&
     forallb (fun '(i, j) => holds_on_cube (-1) (mul (var i) (var j), Zero)) pairs
  then match on_cube (shifted (of_terms objective)) with (Some l, Some u) => Some (l, u) | _ => None end
  else None.

Lemma in_use_spec j : BoolSpec (0 <= j < n)%Z True (in_use j).
Proof. unfold in_use. destruct (Z.leb_spec 0 j), (Z.ltb_spec j n); now constructor. Qed.

Lemma is_contraction_true f : 0 <= rate E -> is_contraction (only_in_use f) = true ->
  forall j, weight (only_in_use f j) <= 1 /\ slope (only_in_use f j) <= rate E.
Proof.
  intros Q H j. generalize (for_all_true _ _ H j). unfold only_in_use. destruct (in_use_spec j) as [J|_].
  - intro K. generalize (K J). cbv zeta. compare; now real.
  - simpl. real. split_Rabs; lra.
Qed.

Lemma equations_vanish : 0 <= rate E < 1 -> is_contraction newton_map = true -> is_contraction kernel_map = true ->
  for_all n (fun j => qle (weight (G j)) 1) = true -> exists t, in_cube t /\ forall j, eval t (G j) = 0.
Proof.
  intros Q N0 K0 W. pose proof (is_contraction_true _ (proj1 Q) N0) as N.
  pose proof (is_contraction_true _ (proj1 Q) K0) as K.
  destruct (fixed_point_exists _ _ Q N) as (t & cube & fixed). exists t. split; [easy|]. set (g j := eval t (G j)).
  assert (fixes : forall h, in_cube h -> (forall j, in_use j = false -> h j = 0) -> (forall j, eval h (C var j) = 0) ->
                            is_fixed kernel_map h).
  { intros h H U Z. split; [easy|]. intro j. unfold kernel_map, only_in_use at 1.
    destruct (in_use j) eqn:J; real; [rewrite combination_vanishes by easy; ring|now rewrite U]. }
  intro j. apply (fixed_point_unique _ _ Q K g (fun _ => 0)); apply fixes; try easy; clear j; intro j.
  - eapply Rle_trans; [now apply weight_bounds|]. generalize (for_all_true _ _ W j). unfold G, only_in_use.
    destruct (in_use_spec j) as [J|_]; [intro X; generalize (X J); compare; now real|simpl; real; split_Rabs; lra].
  - unfold g, G, only_in_use. intros ->. now real.
  - specialize (fixed j). unfold C, only_in_use in *. destruct (in_use j); real; [|easy].
    rewrite eval_combination in *. erewrite sum_eq by (intros; now rewrite eval_var). unfold g. lra.
  - split_Rabs; lra.
  - unfold C, only_in_use. destruct (in_use j); [apply combination_vanishes; intro|]; now real.
Qed.

Section Point.
Variable t : Z -> R.
Hypotheses (cube : in_cube t) (vanish : forall j, eval t (G j) = 0).

Definition found (j : Z) : R := centre j + radius E j * if in_use j then t j else 0.

Lemma eval_shifted p : eval t (shifted p) = eval found p.
Proof. apply eval_substitute. intro j. unfold found, only_in_use. destruct (in_use j); now real. Qed.

Lemma inside_on_cube p : inside (on_cube p) (eval t p).
Proof. apply inside_range. intro j. generalize (cube j). split; simpl; real; split_Rabs; lra. Qed.

Lemma holds_on_cube_true k f : holds_on_cube k f = true -> true_at found f.
Proof.
  unfold holds_on_cube, true_at. set (p := sub _ _). pose proof (inside_on_cube p) as I.
  replace (eval t p) with (eval found (fst f)) in I
    by (unfold p; rewrite eval_sub, eval_shifted, combination_vanishes by easy; ring).
  intros [L%(not_negative_true _ _ I) U]%andb_true_iff. destruct (snd f); try easy.
  apply (not_positive_true _ _ I) in U. simpl. lra.
Qed.

Lemma stays_allowed_true j : (0 <= j < n)%Z -> stays_allowed j = true ->
  allows (variables j) (found j) /\ Rabs (found j - centre j) <= reach E.
Proof.
  intro J. unfold stays_allowed, found, in_use. rewrite (proj2 (Z.leb_le 0 j)), (proj2 (Z.ltb_lt j n)) by easy.
  compare; try easy. real. cbn [andb]. assert (-1 <= t j <= 1) by (generalize (cube j); split_Rabs; lra).
  intro A. split; [|split_Rabs; nra]. destruct (variables j) as [| |l u|l u]; apply andb_true_iff in A as [A B].
  1-3: rewrite (is_zero_true _ A), Rmult_0_l, Rplus_0_r; now apply is_allowed_true.
  apply between_true in A as [A _], B as [_ B]. destruct l, u; simpl in *; real; split; easy || nra.
Qed.
End Point.

Lemma numbered_in {A} (a : A) l : In a l -> forall k, exists j, In (j, a) (numbered k l).
Proof. induction l; intros [->|I] k || easy; simpl; eauto. destruct (IHl I (k + 1)%Z). eauto. Qed.

Theorem enclosed_true least most : enclosed = Some (least, most) ->
  solved_near (Model n variables objective rows pairs) centre (reach E) least most.
Proof.
  unfold enclosed. destruct (_ && _) eqn:H; [|easy]. rewrite !andb_true_iff, !forallb_forall in H.
  destruct H as [[[[[[[[Q0 Q1] R] N] K] W] V] Cs] Ps]. revert Q0 Q1 R. compare; try easy. intros _ _ _. real.
  destruct equations_vanish as (t & cube & vanish); try easy.
  pose proof (inside_on_cube t cube (shifted (of_terms objective))) as I. rewrite eval_shifted, eval_of_terms in I.
  destruct (on_cube _) as [[l|] [u|]]; try easy. intros [= <- <-].
  exists (found t), (value objective (found t)). split; [repeat split|split; [|apply I]].
  - intros j J. apply stays_allowed_true; auto. apply (for_all_true _ _ V j J).
  - intros c X. destruct (numbered_in c rows X 0%Z) as [k Y%Cs].
    now apply condition_of_iff, (holds_on_cube_true t cube vanish k).
  - intros i j X%Ps%(holds_on_cube_true t cube vanish). unfold true_at in X. cbn [fst snd] in X. now real.
  - intro j. destruct (in_use j) eqn:U; [|unfold found; rewrite U; split_Rabs; lra].
    destruct (in_use_spec j) as [J|]; [|easy]. apply stays_allowed_true; auto. apply (for_all_true _ _ V j J).
Qed.
End Test.
