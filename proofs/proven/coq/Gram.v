(** * Sums of squares in bulk

    Given polynomials m_i and integer vectors h_i, the polynomial Σ_ij (h_i·h_j)·m_i·m_j is ‖Σ_i m_i·h_i‖², and so is
    never negative. With the rows of a Cholesky factor as the h_i, that replaces every eigenvalue of a certificate. *)

Require Import Numbers Polynomial.

(** ** Many inner products at once

    The rows of a block are packed into one vector of long integers, [w] bits for each. One inner product with that
    then has all the inner products with the rows as its digits. *)

Section Packing.
Local Open Scope Z_scope.

Fixpoint dot_onto (s : Z) (g h : list Z) : Z :=
  match g, h with a :: g, b :: h => dot_onto (s + a * b) g h | _, _ => s end.
Definition dot : list Z -> list Z -> Z := dot_onto 0.

Lemma dot_onto_shift g : forall h s, dot_onto s g h = s + dot g h.
Proof. unfold dot. induction g as [|a g IH]; intros [|b h] s; cbn [dot_onto]; rewrite ?(IH h (_ + _)); ring. Qed.

(** A vector goes on with zeros. *)
Lemma dot_step g h : dot g h = hd 0 g * hd 0 h + dot (tl g) (tl h).
Proof.
  destruct g as [|a g], h as [|b h]; [easy|easy|destruct g; cbn; ring|].
  apply (dot_onto_shift g h (a * b)).
Qed.

Lemma dot_symmetric g : forall h, dot g h = dot h g.
Proof.
  induction g as [|a g IH]; intros [|b h]; try easy. rewrite dot_step, (dot_step (_ :: _)). cbn. rewrite IH. ring.
Qed.

Lemma dot_self h : 0 <= dot h h.
Proof. induction h; [easy|]. rewrite dot_step. cbn [hd tl]. nia. Qed.

Lemma dot_bounded g : forall h, - (dot g g + dot h h) <= 2 * dot g h <= dot g g + dot h h.
Proof.
  induction g as [|a g IH]; intro h; [pose proof (dot_self h); change (dot [] _) with 0; lia|].
  rewrite !(dot_step (a :: g)), (dot_step h). cbn [hd tl]. specialize (IH (tl h)).
  pose proof (Z.square_nonneg (a + hd 0 h)). pose proof (Z.square_nonneg (a - hd 0 h)). lia.
Qed.

Variable w : Z.
Let half := Z.shiftl 1 (w - 1).

Fixpoint push (h packed : list Z) : list Z :=
  match h with
  | [] => map (fun p => Z.shiftl p w) packed
  | a :: h => a + Z.shiftl (hd 0 packed) w :: push h (tl packed)
  end.
Definition pack (rows : list (list Z)) : list Z := fold_right push [] rows.

(** One signed digit for each row. *)
Fixpoint digits {A} (rows : list A) (n : Z) : list Z :=
  match rows with
  | [] => []
  | _ :: rows => let high := Z.shiftr (n + half) w in n - Z.shiftl high w :: digits rows high
  end.

(** The inner products of such vectors fit into a digit. *)
Definition short (h : list Z) : bool := dot h h <? half.

Hypothesis wide : 0 < w.

Lemma dot_push g : forall h packed, dot g (push h packed) = dot g h + dot g packed * 2 ^ w.
Proof.
  induction g as [|a g IH]; intros h packed; [easy|]. rewrite !(dot_step (a :: g)). cbn [hd tl].
  replace (tl (push h packed)) with (push (tl h) (tl packed)) by now destruct h, packed.
  rewrite IH. destruct h, packed; cbn [push map hd]; rewrite ?Z.shiftl_mul_pow2 by lia; ring.
Qed.

Theorem digits_of_product {A} g (rows : list (A * list Z)) : short g = true -> forallb short (map snd rows) = true ->
  digits rows (dot g (pack (map snd rows))) = map (fun row => dot g (snd row)) rows.
Proof.
  intros G%Z.ltb_lt. induction rows as [|[a h] rows IH]; [easy|]. intros [H%Z.ltb_lt R]%andb_true_iff.
  cbn [digits pack fold_right map snd] in *. fold (pack (map snd rows)).
  rewrite dot_push, Z.shiftr_div_pow2, Z.shiftl_mul_pow2 by lia.
  assert (2 ^ w = 2 * half) by (unfold half; rewrite Z.shiftl_1_l, <- Z.pow_succ_r by lia; f_equal; lia).
  pose proof (dot_bounded g h).
  rewrite <- (Z.div_unique_pos _ _ (dot g (pack (map snd rows))) (dot g h + half)), IH by (easy || lia). f_equal. ring.
Qed.
End Packing.

(** ** The polynomial *)

Definition row : Type := poly * list Z.

Fixpoint combine_with (coefficients : list Z) (block : list row) : poly :=
  match coefficients, block with
  | c :: coefficients, (m, _) :: block => add (scale (inject_Z c) m) (combine_with coefficients block)
  | _, _ => zero
  end.

(** Σ_j (h·h_j)·m_j over a block, which comes with its packed rows. *)
Definition against (w : Z) (h : list Z) (block : list row * list Z) : poly :=
  combine_with (digits w (fst block) (dot h (snd block))) (fst block).

(** Each block meets itself once, and each later one twice. *)
Fixpoint gram_terms (w : Z) (blocks : list (list row * list Z)) : list poly :=
  match blocks with
  | [] => []
  | block :: later =>
      let with_later h := total (map (against w h) later) in
      total (map (fun '(m, h) => mul m (add (against w h block) (scale 2 (with_later h)))) (rev (fst block)))
      :: gram_terms w later
  end.

Definition gram (w : Z) (blocks : list (list row)) : poly :=
  if (0 <? w)%Z && forallb (fun block => forallb (short w) (map snd block)) blocks
  then total (gram_terms w (map (fun block => (block, pack w (map snd block))) blocks)) else zero.

Section Value.
Variable x : Z -> R.

Definition pairing (A B : list row) : R :=
  ∑ a ∈ A, ∑ b ∈ B, eval x (fst a) * eval x (fst b) * IZR (dot (snd a) (snd b)).

(** The first entries of the vectors give a square, and the rest is a pairing of shorter vectors. *)
Lemma pairing_not_negative A : 0 <= pairing A A.
Proof.
  assert (exists n, forall a, In a A -> (length (snd a) <= n)%nat) as [n N].
  { induction A as [|a A [n N]]; [now exists O|]. exists (length (snd a) + n)%nat. intros b [<-|I%N]; lia. }
  revert A N. induction n as [|n IH]; intros A N.
  - right. symmetry. apply sum_zero. intros [m [|]] I%N; [|easy]. apply sum_zero. intros. cbn. ring.
  - set (rest := map (fun a : row => (fst a, tl (snd a))) A). set (s := ∑ a ∈ A, eval x (fst a) * IZR (hd 0%Z (snd a))).
    replace (pairing A A) with (s * s + pairing rest rest).
    + apply Rplus_le_le_0_compat; [nra|]. apply IH. intros b ([m [|]] & <- & I%N)%in_map_iff; simpl in *; lia.
    + unfold s, pairing, rest. rewrite sum_product, sum_map, <- sum_add. termwise a _.
      rewrite sum_map, <- sum_add. termwise b _. rewrite (dot_step (snd a)). simpl. real. ring.
Qed.

Lemma pairing_appended A B : pairing (A ++ B) (A ++ B) = pairing A A + 2 * pairing A B + pairing B B.
Proof.
  assert (split : forall C, pairing C (A ++ B) = pairing C A + pairing C B).
  { intro C. unfold pairing. rewrite <- sum_add. termwise c _. apply sum_app. }
  assert (pairing B A = pairing A B).
  { unfold pairing. rewrite sum_swap. termwise a _. termwise b _. rewrite dot_symmetric. ring. }
  unfold pairing at 1. rewrite sum_app. fold (pairing A (A ++ B)) (pairing B (A ++ B)). rewrite !split. lra.
Qed.

Variable w : Z.
Hypothesis wide : (0 < w)%Z.
Let packed (block : list row) := (block, pack w (map snd block)).
Let fits (block : list row) := forallb (short w) (map snd block).

Lemma eval_against h block : short w h = true -> fits block = true ->
  eval x (against w h (packed block)) = ∑ b ∈ block, eval x (fst b) * IZR (dot h (snd b)).
Proof.
  intros H F. unfold against, packed, row. cbn [fst snd]. rewrite digits_of_product by easy. clear F.
  induction block as [|[m g] block IH]; [apply eval_zero|]. simpl. real. rewrite IH. ring.
Qed.

Lemma eval_against_all h blocks : short w h = true -> forallb fits blocks = true ->
  ∑ p ∈ map (against w h) (map packed blocks), eval x p = ∑ b ∈ concat blocks, eval x (fst b) * IZR (dot h (snd b)).
Proof.
  intro H. induction blocks as [|block later IH]; [easy|]. intros [F L]%andb_true_iff.
  simpl. now rewrite sum_app, eval_against, IH.
Qed.

Lemma eval_gram_terms blocks : forallb fits blocks = true ->
  ∑ p ∈ gram_terms w (map packed blocks), eval x p = pairing (concat blocks) (concat blocks).
Proof.
  induction blocks as [|block later IH]; [easy|]. intros [F L]%andb_true_iff.
  cbn [map gram_terms concat]. cbn [sum fold_right]. fold (sum (gram_terms w (map packed later)) (eval x)).
  rewrite eval_total, sum_map, <- (sum_permuted _ _ _ (Permutation_rev _)), pairing_appended, <- IH by easy. f_equal.
  unfold pairing. rewrite <- sum_scale, <- sum_add. termwise [m h] I.
  assert (short w h = true) by (eapply forallb_forall; [exact F|apply (in_map snd _ _ I)]).
  real. rewrite eval_against, eval_against_all by easy. cbn [fst snd].
  rewrite Rmult_plus_distr_l, <- Rmult_assoc, (Rmult_comm _ 2), Rmult_assoc, <- !(sum_scale _ (eval x m)).
  f_equal; [|f_equal]; termwise b _; ring.
Qed.
End Value.

Theorem gram_not_negative x w blocks : 0 <= eval x (gram w blocks).
Proof.
  unfold gram. destruct (_ && _) eqn:H; [|real; lra]. apply andb_true_iff in H as [W%Z.ltb_lt F].
  rewrite eval_total, eval_gram_terms by easy. apply pairing_not_negative.
Qed.
