(** * Facts: polynomials, each with what is known of its sign *)

Require Import Numbers Polynomial Interval Box.

Inductive sign := Zero | Positive | NonNegative | Unknown.
Definition has_sign (s : sign) (t : R) : Prop :=
  match s with Zero => t = 0 | Positive => 0 < t | NonNegative => 0 <= t | Unknown => True end.

Definition fact : Type := poly * sign.
Definition true_at (x : Z -> R) (f : fact) : Prop := has_sign (snd f) (eval x (fst f)).
Definition no_fact : fact := (zero, Zero).

Definition at_least_zero (s : sign) : bool := match s with Unknown => false | _ => true end.

Definition sign_of_sum (s t : sign) : sign :=
  match s, t with
  | Unknown, _ | _, Unknown => Unknown
  | Positive, _ | _, Positive => Positive
  | Zero, Zero => Zero
  | _, _ => NonNegative
  end.

Definition sign_of_product (s t : sign) : sign :=
  match s, t with
  | Zero, _ | _, Zero => Zero
  | Unknown, _ | _, Unknown => Unknown
  | Positive, Positive => Positive
  | _, _ => NonNegative
  end.

Definition literal (p : poly) : fact :=
  (p, match p with Con c => if qlt 0 c then Positive else if is_zero c then Zero else Unknown | _ => Unknown end).
(** Each part is piled up as soon as it is derived. *)
Definition sum_of {A} (derive : A -> fact) (parts : list A) : fact :=
  let '(s, sign) := fold_left (fun '(s, sign) a => let f := derive a in (pile_up s (fst f), sign_of_sum sign (snd f)))
                      parts ([], Zero) in
  (settle s, sign).
Definition product_of (f g : fact) : fact := (mul (fst f) (fst g), sign_of_product (snd f) (snd g)).

(** An integer h has h·(h − 1) ≥ 0, and a positive one has h − 1 ≥ 0. *)
Definition consecutive (B : box) (h : poly) : fact :=
  (mul h (sub h (Con 1)), if integer_valued B h then NonNegative else Unknown).
Definition rounded (B : box) (f : fact) : fact :=
  (sub (fst f) (Con 1),
   match snd f with Positive => if integer_valued B (fst f) then NonNegative else Unknown | _ => Unknown end).

(** A fact with what the box adds to its sign. *)
Definition evident (B : box) (f : fact) : fact :=
  let I := bounds B (fst f) in
  let lower := at_least_zero (snd f) || not_negative I in
  (fst f, if lower then if not_positive I then Zero else NonNegative else Unknown).

(** Whether the box shows that a fact holds nowhere in it. *)
Definition impossible (B : box) (f : fact) : bool :=
  let I := bounds B (fst f) in
  match snd f with
  | Zero => all_negative I || all_positive I
  | Positive => not_positive I
  | NonNegative => all_negative I
  | Unknown => false
  end.

Section Truth.
Variable x : Z -> R.

Lemma no_fact_true : true_at x no_fact.
Proof. apply eval_zero. Qed.

Lemma at_least_zero_true f : true_at x f -> at_least_zero (snd f) = true -> 0 <= eval x (fst f).
Proof. unfold true_at. destruct (snd f); simpl; easy || lra. Qed.

Lemma literal_true p : true_at x (literal p).
Proof.
  destruct p as [c|]; [|easy]. unfold true_at, literal. cbn [fst snd]. compare; [now real|].
  destruct (is_zero c) eqn:C; [now apply is_zero_true|easy].
Qed.

Lemma sum_of_true {A} (derive : A -> fact) parts :
  Forall (fun a => true_at x (derive a)) parts -> true_at x (sum_of derive parts).
Proof.
  intro F. assert (start : true_at x (settle [], Zero)) by apply eval_settle. revert start. unfold sum_of.
  generalize Zero, (@nil (option poly)). induction F as [|a parts T _ IH]; intros sign s S; [easy|]. apply IH.
  unfold true_at in *. cbn [fst snd] in *. rewrite eval_pile_up. destruct sign, (snd (derive a)); simpl in *; lra.
Qed.

Lemma product_of_true f g : true_at x f -> true_at x g -> true_at x (product_of f g).
Proof. unfold true_at. cbn [product_of fst snd]. real. destruct (snd f), (snd g); simpl; nra. Qed.

Variable B : box.
Hypothesis inside_box : in_box B x.

Lemma consecutive_true h : true_at x (consecutive B h).
Proof.
  unfold true_at. cbn [consecutive fst snd]. destruct (integer_valued B h) eqn:H; [|easy].
  apply (integer_valued_true B x inside_box), integer_gap in H. real. simpl. nra.
Qed.

Lemma rounded_true f : true_at x f -> true_at x (rounded B f).
Proof.
  unfold true_at. cbn [rounded fst snd]. destruct (snd f); try easy. destruct (integer_valued B _) eqn:H; [|easy].
  apply (integer_valued_true B x inside_box), integer_gap in H. real. simpl. lra.
Qed.

Lemma evident_true f : true_at x f -> true_at x (evident B f).
Proof.
  intro F. pose proof (inside_bounds B x inside_box (fst f)) as I. unfold true_at. cbn [evident fst snd].
  destruct (_ || _) eqn:L; [|easy].
  assert (0 <= eval x (fst f)) by (apply orb_true_iff in L as []; eauto using at_least_zero_true, not_negative_true).
  destruct (not_positive _) eqn:U; [|easy]. apply (not_positive_true _ _ I) in U. simpl. lra.
Qed.

Lemma true_is_possible f : true_at x f -> impossible B f = false.
Proof.
  pose proof (inside_bounds B x inside_box (fst f)) as I. unfold true_at, impossible. intro F. apply not_true_is_false.
  destruct (snd f); simpl in F.
  - intros [H%(all_negative_true _ _ I)|H%(all_positive_true _ _ I)]%orb_true_iff; lra.
  - intros H%(not_positive_true _ _ I). lra.
  - intros H%(all_negative_true _ _ I). lra.
  - easy.
Qed.
End Truth.
