(** * Rationals, and finite sums

    The checker computes with fractions that need not be in lowest terms. Each lemma says what an operation means in
    the reals, and the tactic [real] rewrites by all of them. *)

Require Export Bool Lia Lra Permutation Qround Statement.
Require Import Qreals.
Open Scope R_scope.

(** Over the least common denominator, so that a long sum stays short. *)
Definition qadd (a b : Q) : Q :=
  let d := Zpos (Qden a) in let e := Zpos (Qden b) in
  if (d =? e)%Z then Qnum a + Qnum b # Qden a
  else let g := Z.gcd d e in Qnum a * (e / g) + Qnum b * (d / g) # Z.to_pos (d * (e / g)).
Definition qsub (a b : Q) : Q := qadd a (- b).
Definition is_zero (a : Q) : bool := (Qnum a =? 0)%Z.
Definition is_whole (a : Q) : bool := (Qnum a mod Zpos (Qden a) =? 0)%Z.
Definition qle (a b : Q) : bool := (Qnum a * Zpos (Qden b) <=? Qnum b * Zpos (Qden a))%Z.
Definition qlt (a b : Q) : bool := negb (qle b a).
Definition qeq (a b : Q) : bool := qle a b && qle b a.
Definition qmin (a b : Q) : Q := if qle a b then a else b.
Definition qmax (a b : Q) : Q := if qle a b then b else a.
Definition qabs (a : Q) : Q := qmax a (- a).
Definition qbit (b : bool) : Q := if b then 1%Q else 0%Q.
Definition qsum {A} (l : list A) (f : A -> Q) : Q := fold_left (fun s a => qadd s (f a)) l 0%Q.

Lemma qadd_value a b : qadd a b = a + b :> R.
Proof.
  rewrite <- Q2R_plus. apply Qeq_eqR. destruct a as [m d], b as [n e]. unfold qadd, Qeq, Qplus. cbn [Qnum Qden].
  destruct (Z.eqb_spec (Zpos d) (Zpos e)) as [[= ->]|_]; cbn [Qnum Qden]; [lia|].
  destruct (Z.gcd_divide_l (Zpos d) (Zpos e)) as [d' D], (Z.gcd_divide_r (Zpos d) (Zpos e)) as [e' E].
  pose proof (Z.gcd_nonneg (Zpos d) (Zpos e)). set (g := Z.gcd _ _) in *. clearbody g.
  rewrite Pos2Z.inj_mul, D, E, !Z.div_mul, Z2Pos.id by nia. ring.
Qed.

Lemma whole_value k : Q2R (k # 1) = IZR k.
Proof. unfold Q2R. simpl. field. Qed.

Lemma inject_value k : Q2R (inject_Z k) = IZR k.
Proof. apply whole_value. Qed.

Lemma half_value : Q2R (1 # 2) = / 2.
Proof. unfold Q2R. simpl. field. Qed.

Lemma qsub_value a b : qsub a b = a - b :> R.
Proof. unfold qsub. now rewrite qadd_value, Q2R_opp. Qed.

Lemma qdiv_value a b : Q2R (a / b) = a / b.
Proof.
  unfold Qdiv, Rdiv. rewrite Q2R_mult, RMicromega.Q2R_inv_ext. destruct (Qeq_bool b 0) eqn:B; [|easy].
  apply Qeq_bool_eq, Qeq_eqR in B. now rewrite B, whole_value, Rinv_0.
Qed.

Lemma qbit_value b : qbit b = bit b :> R.
Proof. destruct b; apply whole_value. Qed.

Lemma qle_spec (a b : Q) : BoolSpec (a <= b) (b < a) (qle a b).
Proof.
  unfold qle. destruct (Z.leb_spec (Qnum a * Zpos (Qden b)) (Qnum b * Zpos (Qden a))); constructor.
  - now apply Qle_Rle.
  - now apply Qlt_Rlt.
Qed.

Lemma qlt_spec (a b : Q) : BoolSpec (a < b) (b <= a) (qlt a b).
Proof. unfold qlt. destruct (qle_spec b a); now constructor. Qed.

Lemma qeq_spec (a b : Q) : BoolSpec (a = b :> R) (a <> b :> R) (qeq a b).
Proof. unfold qeq. destruct (qle_spec a b), (qle_spec b a); constructor; lra. Qed.

Lemma qeq_true (a b : Q) : qeq a b = true -> a = b :> R.
Proof. now destruct (qeq_spec a b). Qed.

Lemma is_zero_true a : is_zero a = true -> a = 0 :> R.
Proof. unfold is_zero, Q2R. intros ->%Z.eqb_eq. lra. Qed.

Lemma is_whole_true a : is_whole a = true -> integer a.
Proof.
  intros [k K]%Z.eqb_eq%Z.mod_divide; [|easy]. exists k. unfold Q2R. rewrite K, mult_IZR. field. now apply not_0_IZR.
Qed.

Lemma qmin_value a b : qmin a b = Rmin a b :> R.
Proof. unfold qmin, Rmin. destruct (qle_spec a b), (Rle_dec a b); lra. Qed.

Lemma qmax_value a b : qmax a b = Rmax a b :> R.
Proof. unfold qmax, Rmax. destruct (qle_spec a b), (Rle_dec a b); lra. Qed.

Lemma qabs_value a : qabs a = Rabs a :> R.
Proof. unfold qabs. rewrite qmax_value, Q2R_opp. unfold Rmax. destruct (Rle_dec _ _); split_Rabs; lra. Qed.

Lemma qsum_value {A} (l : list A) f : qsum l f = ∑ a ∈ l, f a :> R.
Proof.
  enough (forall s, fold_left (fun s a => qadd s (f a)) l s = s + ∑ a ∈ l, f a :> R) as H.
  { unfold qsum. rewrite H, whole_value. ring. }
  induction l as [|a l IH]; intro s; simpl; rewrite ?IH, ?qadd_value; ring.
Qed.

#[export] Hint Rewrite qadd_value qsub_value qdiv_value Q2R_mult Q2R_opp inject_value whole_value half_value qbit_value
  qmin_value qmax_value qabs_value @qsum_value plus_IZR minus_IZR mult_IZR opp_IZR : real.
Ltac real := autorewrite with real in *.

Global Arguments qadd : simpl never.
Global Arguments qle : simpl never.
Global Arguments Q2R : simpl never.

(** [compare] considers both outcomes of each comparison of rationals in the goal. *)
Ltac compare := repeat match goal with
  | |- context [qle ?a ?b] => destruct (qle_spec a b)
  | |- context [qlt ?a ?b] => destruct (qlt_spec a b)
  | |- context [qeq ?a ?b] => destruct (qeq_spec a b) end.

(** ** Integers among the reals *)

Lemma floor_below (a : Q) : IZR (Qfloor a) <= a.
Proof. rewrite <- inject_value. apply Qle_Rle, Qfloor_le. Qed.

Lemma floor_greatest k (a : Q) : IZR k <= a -> (k <= Qfloor a)%Z.
Proof. rewrite <- inject_value. intros H%Rle_Qle%Qfloor_resp_le. now rewrite Qfloor_Z in H. Qed.

Lemma ceiling_least k (a : Q) : a <= IZR k -> (Qceiling a <= k)%Z.
Proof. rewrite <- inject_value. intros H%Rle_Qle%Qceiling_resp_le. now rewrite Qceiling_Z in H. Qed.

Lemma integer_add s t : integer s -> integer t -> integer (s + t).
Proof. intros [m ->] [n ->]. exists (m + n)%Z. now real. Qed.

Lemma integer_mul s t : integer s -> integer t -> integer (s * t).
Proof. intros [m ->] [n ->]. exists (m * n)%Z. now real. Qed.

Lemma integer_IZR k : integer (IZR k).
Proof. now exists k. Qed.

Lemma integer_gap t : integer t -> t <= 0 \/ 1 <= t.
Proof. intros [k ->]. destruct (Z_le_gt_dec k 0); [left|right]; apply IZR_le; lia. Qed.

(** ** Indices *)

Lemma in_count_from k n : forall i, In k (count_from i n) <-> (i <= k < i + Z.of_nat n)%Z.
Proof. induction n as [|n IH]; intro i; cbn [count_from In]; rewrite ?IH; lia. Qed.

Lemma in_indices k n : In k (indices n) <-> (0 <= k < n)%Z.
Proof. unfold indices. rewrite in_count_from. lia. Qed.

Lemma indices_differ n : NoDup (indices n).
Proof.
  unfold indices. generalize 0%Z. induction (Z.to_nat n); intro i; constructor; auto. rewrite in_count_from. lia.
Qed.

Lemma indices_length n : length (indices n) = Z.to_nat n.
Proof. unfold indices. generalize 0%Z. induction (Z.to_nat n); simpl; auto. Qed.

Definition for_all (n : Z) (test : Z -> bool) : bool := forallb test (indices n).

Lemma for_all_true n test : for_all n test = true -> forall i, (0 <= i < n)%Z -> test i = true.
Proof. unfold for_all. rewrite forallb_forall. intros H i I. now apply H, in_indices. Qed.

Lemma for_all_pairs m n test : for_all m (fun i => for_all n (test i)) = true ->
  forall i j, (0 <= i < m)%Z -> (0 <= j < n)%Z -> test i j = true.
Proof. intros H i j I. apply for_all_true, (for_all_true _ _ H i I). Qed.

(** ** Sums *)

Section Sums.
Context {A : Type}.
Implicit Types (l : list A) (f g : A -> R).

Lemma sum_le l f g : (forall a, In a l -> f a <= g a) -> sum l f <= sum l g.
Proof. induction l; simpl; intro H; [lra|]. apply Rplus_le_compat; auto. Qed.

Lemma sum_eq l f g : (forall a, In a l -> f a = g a) -> sum l f = sum l g.
Proof. induction l; simpl; intro H; f_equal; auto. Qed.

Lemma sum_zero l f : (forall a, In a l -> f a = 0) -> sum l f = 0.
Proof. induction l; simpl; intro H; [easy|]. rewrite H, IHl; auto. ring. Qed.

Lemma sum_add l f g : ∑ a ∈ l, (f a + g a) = sum l f + sum l g.
Proof. induction l; simpl; lra. Qed.

Lemma sum_scale l c f : ∑ a ∈ l, c * f a = c * sum l f.
Proof. induction l; simpl; lra. Qed.

Lemma sum_app l l' f : sum (l ++ l') f = sum l f + sum l' f.
Proof. induction l; simpl; lra. Qed.

Lemma sum_map {B} (h : B -> A) (l : list B) f : sum (map h l) f = ∑ b ∈ l, f (h b).
Proof. induction l; simpl; congruence. Qed.

Lemma sum_permuted l l' f : Permutation l l' -> sum l f = sum l' f.
Proof. induction 1; simpl; lra. Qed.

Lemma sum_integer l f : (forall a, In a l -> integer (f a)) -> integer (sum l f).
Proof. induction l; simpl; auto using integer_add, integer_IZR. Qed.

(** Two sums that differ in one term only. *)
Lemma sum_but_one l f g a : NoDup l -> In a l -> (forall b, In b l -> b <> a -> f b = g b) ->
  sum l f = sum l g + f a - g a.
Proof.
  intros N (u & w & ->)%in_split H. apply NoDup_remove_2 in N. rewrite !sum_app. simpl.
  rewrite (sum_eq u f g), (sum_eq w f g); [ring|..]; intros b B; apply H; auto with datatypes;
    intros ->; auto with datatypes.
Qed.
End Sums.

Lemma sum_swap {A B} (l : list A) (l' : list B) f : ∑ a ∈ l, ∑ b ∈ l', f a b = ∑ b ∈ l', ∑ a ∈ l, f a b.
Proof. induction l as [|a l IH]; simpl; [now rewrite sum_zero|]. now rewrite sum_add, IH. Qed.

Lemma sum_product {A B} (l : list A) (l' : list B) f g : sum l f * sum l' g = ∑ a ∈ l, ∑ b ∈ l', f a * g b.
Proof. induction l as [|a l IH]; simpl; [ring|]. rewrite sum_scale, <- IH. now rewrite Rmult_plus_distr_r. Qed.

(** [termwise] turns an equation between two sums over one list into one between their terms. *)
Tactic Notation "termwise" simple_intropattern(a) simple_intropattern(H) := apply sum_eq; intros a H.
