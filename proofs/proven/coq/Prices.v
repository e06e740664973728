(** * Bounds on a quadratic assignment problem from its matrices alone

    Its program has r⁴ terms, and these bounds take r³ operations. For a permutation p, write [[X, Y]] for
    Σ_ij X_ij·Y_p(i)p(j). A matrix L *underestimates* a number if Σ_i L_i,p(i) is at most that. *)

Require Import Orders Sorted Mergesort Numbers Table Qap.

(** ** The rearrangement inequality *)

Module ByValue <: TotalLeBool.
  Definition t := Q.
  Definition leb := qle.
  Lemma leb_total a b : leb a b = true \/ leb b a = true.
  Proof. unfold leb. compare; auto; lra. Qed.
End ByValue.
Module Rising := Sort ByValue.

Definition rising : list Q -> Prop := StronglySorted (fun a b => is_true (qle a b)).

Lemma sort_rises l : rising (Rising.sort l).
Proof. apply Rising.StronglySorted_sort. intros a b c. unfold is_true, ByValue.leb. compare; easy || lra. Qed.

Lemma head_least a l b : rising (a :: l) -> In b (a :: l) -> a <= b.
Proof.
  intros [_ H]%StronglySorted_inv [->|I]; [lra|]. rewrite Forall_forall in H. apply H in I. revert I. now compare.
Qed.

Fixpoint inner_onto (s : Q) (u w : list Q) : Q :=
  match u, w with a :: u, b :: w => inner_onto (qadd s (a * b)) u w | _, _ => s end.
Definition inner : list Q -> list Q -> Q := inner_onto 0.

Lemma inner_value u w : inner u w = ∑ e ∈ combine u w, fst e * snd e :> R.
Proof.
  enough (forall s, inner_onto s u w = s + ∑ e ∈ combine u w, fst e * snd e :> R) as H
    by (unfold inner; rewrite H; real; ring).
  revert w. induction u as [|a u IH]; intros [|b w] s; simpl; rewrite ?IH; real; ring.
Qed.

Lemma pick_out {A} (e : A) l : In e l -> exists rest, Permutation l (e :: rest).
Proof. intros (u & w & ->)%in_split. exists (u ++ w). symmetry. apply Permutation_middle. Qed.

(** If the two least numbers are not partners, making them so does not lower the sum. *)
Theorem rearrangement u : forall w (l : list (Q * Q)), rising u -> rising w ->
  Permutation u (map fst l) -> Permutation w (map snd l) -> ∑ e ∈ l, fst e * snd e <= ∑ e ∈ combine u w, fst e * snd e.
Proof.
  induction u as [|a u IH]; intros w l U W Pu Pw; [apply Permutation_nil, map_eq_nil in Pu as ->; simpl; lra|].
  assert (In a (map fst l)) as ([a0 b'] & E & [l1 L]%pick_out)%in_map_iff by (rewrite <- Pu; now left).
  simpl in E. subst a0. rewrite (sum_permuted _ _ _ L). rewrite L in Pu, Pw. simpl in Pu, Pw.
  apply Permutation_cons_inv in Pu.
  destruct w as [|b w]; [now apply Permutation_nil in Pw|].
  pose proof (proj1 (StronglySorted_inv U)) as U'. pose proof (proj1 (StronglySorted_inv W)) as W'.
  destruct (Permutation_in b Pw (in_eq _ _)) as [->|([a' b0] & E & [l2 L1]%pick_out)%in_map_iff].
  - apply Permutation_cons_inv in Pw. specialize (IH w l1 U' W' Pu Pw). simpl. lra.
  - simpl in E. subst b0. simpl. rewrite (sum_permuted _ _ _ L1). rewrite L1 in Pu, Pw. simpl in Pu, Pw.
    assert (a <= a') by (apply (head_least a u); [easy|right; rewrite Pu; now left]).
    assert (b <= b') by (apply (head_least b w); [easy|rewrite Pw; now left]).
    rewrite perm_swap in Pw. apply Permutation_cons_inv in Pw. specialize (IH w ((a', b') :: l2) U' W' Pu Pw).
    simpl in *. nra.
Qed.

(** ** Matrices *)

Definition kept (rows columns : Z) (X : matrix) : matrix := stored rows (fun i => stored columns (X i)).

Lemma kept_same m n X i j : kept m n X i j = X i j.
Proof. unfold kept. now rewrite !stored_same. Qed.

(** X·Yᵀ, for matrices with at most [rows] rows and with [n] columns. *)
Definition by_rows (rows n : Z) (X Y : matrix) : matrix :=
  let left := stored rows (fun i => map (X i) (indices n)) in
  let right := stored rows (fun k => map (Y k) (indices n)) in
  kept rows rows (fun i k => inner (left i) (right k)).

Lemma by_rows_value rows n X Y i k : by_rows rows n X Y i k = ∑ l ∈ indices n, X i l * Y k l :> R.
Proof. unfold by_rows. rewrite kept_same, !stored_same, inner_value. induction (indices n); simpl; congruence. Qed.

Definition minus (X Y : matrix) : matrix := fun i j => qsub (X i j) (Y i j).
Definition symmetric (X : matrix) : matrix := fun i j => ((1 # 2) * qadd (X i j) (X j i))%Q.

(** The data of a spectral bound. Any will do whose [slack] is not negative. *)
Record spectra := {
  rank : Z;
  alpha : Z -> Q; beta : Z -> Q; row_price : Z -> Q; column_price : Z -> Q;
  left_basis : matrix; right_basis : matrix; tangent : matrix;
  left_mean : Z -> Q; right_mean : Z -> Q
}.

Section Bounds.
Variable r : Z.

Definition others (i : Z) : list Z := filter (fun j => negb (j =? i)%Z) (indices r).

(** The matrix of Gilmore and Lawler: each row of X, rising, against each row of Y, falling. *)
Definition sorted_costs (X Y : matrix) : matrix :=
  let left := stored r (fun i => Rising.sort (map (X i) (others i))) in
  let right := stored r (fun k => Rising.sort (map (fun l => - Y k l)%Q (others k))) in
  kept r r (fun i k => qsub (X i i * Y k k) (inner (left i) (right k))).

(** Uᵀ·Diag(d)·U. *)
Definition congruence (m : Z) (U : matrix) (d : Z -> Q) : matrix :=
  by_rows r m (fun i a => d a * U a i)%Q (fun j a => U a j).

Definition slack (T : spectra) : matrix :=
  fun a b => qsub (qsub (alpha T a * beta T b) (row_price T a)) (column_price T b).

(** Pairs whose brackets, with the squares that the tangents bound, add up to [[A, B]]. *)
Definition spectral_parts (T : spectra) (A B : matrix) : list (matrix * matrix) :=
  let m := rank T in let U := left_basis T in let W := right_basis T in
  let centred X (mean : Z -> Q) := minus (symmetric X) (fun i j => qadd (mean i) (mean j)) in
  let A0 := centred A (left_mean T) in let B0 := centred B (right_mean T) in
  let A1 := congruence m U (alpha T) in let B1 := congruence m W (beta T) in
  [ (minus A (symmetric A), minus B (symmetric B)); (minus A0 A1, B0); (A1, minus B0 B1);
    (fun i _ => 2 * left_mean T i, symmetric B)%Q; (A0, fun k _ => 2 * right_mean T k)%Q;
    (congruence m U (row_price T), congruence m W (fun _ => 1%Q));
    (congruence m U (fun _ => 1%Q), congruence m W (column_price T)) ].

(** 2·Uᵀ(K∘Z)W, and Σ K∘Z∘Z. *)
Definition tangent_costs (T : spectra) : matrix :=
  let m := rank T in
  let half := by_rows (Z.max r m) m (fun k b => right_basis T b k) (fun a b => 2 * slack T a b * tangent T a b)%Q in
  by_rows r m (fun i a => left_basis T a i) half.
Definition penalty (T : spectra) : Q :=
  qsum (indices (rank T)) (fun a => qsum (indices (rank T)) (fun b => slack T a b * tangent T a b * tangent T a b)%Q).

Definition spectra_fit (T : spectra) : bool :=
  for_all (rank T) (fun a => for_all (rank T) (fun b => qle 0 (slack T a b))).

(** The least cost of an assignment is at least the prices and each column's least reduced cost. *)
Definition by_prices (price : Z -> Q) (parts : list matrix) : Q :=
  let reduced i k := qsub (qsum parts (fun L => L i k)) (price i) in
  qsum (indices r) (fun k => qadd (price k) (fold_right qmin (reduced 0%Z k) (map (fun i => reduced i k) (indices r)))).

Definition priced_bound (price : Z -> Q) (T : option spectra) (A B C : matrix) : Q :=
  match T with
  | Some T =>
      let sorted := map (fun '(X, Y) => sorted_costs X Y) (spectral_parts T A B) in
      qsub (by_prices price (C :: tangent_costs T :: sorted)) (penalty T)
  | None => by_prices price [C; sorted_costs A B]
  end.

(** ** The step of the objective

    Two assignments i → k and j → l cost (a_ij, a_ji)·(b_kl, b_lk). Let each of the former vectors be an integer
    combination of (s, t) and (0, h). If those two have inner products with the latter that are multiples of the
    stride, so is every value of the objective. *)
Record lattice := { stride : Q; first_entry : Q; second_entry : Q; height : Q }.

Definition on_lattice (L : lattice) (A B C : matrix) : bool :=
  let s := first_entry L in let t := second_entry L in let h := height L in
  let multiple (v : Q) := is_whole (v / stride L) in
  qlt 0 (stride L) &&
  for_all r (fun i => for_all r (fun k => multiple (qadd (C i k) (A i i * B k k)))) &&
  for_all r (fun k =>
    for_all r (fun l => (k =? l)%Z || multiple (qadd (s * B k l) (t * B l k)) && multiple (h * B l k)%Q)) &&
  for_all r (fun i => for_all r (fun j => (i =? j)%Z ||
    let m := inject_Z (Qfloor (A i j / s)) in let n := inject_Z (Qfloor (qsub (A j i) (m * t) / h)) in
    qeq (A i j) (m * s) && qeq (A j i) (qadd (m * t) (n * h)))).

Definition at_least (bound : Q) (price : Z -> Q) (T : option spectra) (L : lattice) (A B C : matrix) : bool :=
  match T with Some T => spectra_fit T | None => true end && on_lattice L A B C &&
  qle bound (stride L * inject_Z (Qceiling (priced_bound price T A B C / stride L))).

(** ** Why that is true *)

Variable p : Z -> Z.
Hypothesis placed : placement r r p.

Definition bracket (X Y : matrix) : R := ∑ i ∈ indices r, ∑ j ∈ indices r, X i j * Y (p i) (p j).
Definition along (L : matrix) : R := ∑ i ∈ indices r, L i (p i).

Lemma with_others i : In i (indices r) -> Permutation (indices r) (i :: others i).
Proof.
  intro I. unfold others. apply NoDup_Permutation; [apply indices_differ|constructor|intro j; simpl];
    rewrite ?filter_In, ?negb_true_iff, ?Z.eqb_neq; auto using NoDup_filter, indices_differ; [tauto|].
  destruct (Z.eq_dec j i) as [->|]; intuition congruence.
Qed.

Theorem sorted_costs_under X Y : along (sorted_costs X Y) <= bracket X Y.
Proof.
  apply sum_le. intros i I. unfold sorted_costs.
  rewrite kept_same, !stored_same, (sum_permuted _ _ _ (with_others i I)).
  assert (moved : Permutation (map p (others i)) (others (p i))).
  { apply Permutation_cons_inv with (p i). rewrite <- with_others by now apply in_indices, placed, in_indices.
    rewrite <- (placement_permutes r p placed). symmetry. apply (Permutation_map p (with_others i I)). }
  real. rewrite inner_value. set (u := Rising.sort _). set (w := Rising.sort _).
  assert (H : ∑ e ∈ map (fun j => (X i j, - Y (p i) (p j))%Q) (others i), fst e * snd e
              <= ∑ e ∈ combine u w, fst e * snd e).
  { apply rearrangement; try apply sort_rises; unfold u, w;
      now rewrite <- Rising.Permuted_sort, <- ?moved, !map_map. }
  rewrite sum_map, (sum_eq _ _ (fun j => -1 * (X i j * Y (p i) (p j)))), sum_scale in H by (intros; simpl; real; ring).
  simpl. lra.
Qed.

Theorem by_prices_under price parts : by_prices price parts <= sum parts along.
Proof.
  unfold by_prices, along. rewrite sum_swap. real. erewrite sum_eq by (intros; apply qadd_value).
  rewrite sum_add, <- (sum_placed r p (fun k => fold_right qmin _ _)), <- sum_add by easy. apply sum_le. intros i I.
  generalize (qsub (qsum parts (fun L => L 0%Z (p i))) (price 0%Z)). intro first.
  induction (indices r) as [|j l IH]; [easy|]. simpl. real. destruct I as [->|I%IH].
  - eapply Rle_trans; [apply Rplus_le_compat_l, Rmin_l|lra].
  - eapply Rle_trans; [apply Rplus_le_compat_l, Rmin_r|easy].
Qed.

(** Entry (a, b) of U·P·Wᵀ. *)
Definition overlap (U W : matrix) (a b : Z) : R := ∑ i ∈ indices r, U a i * W b (p i).

Lemma sum_swap_pairs (l l' : list Z) f :
  ∑ i ∈ l, ∑ j ∈ l, ∑ a ∈ l', ∑ b ∈ l', f i j a b = ∑ a ∈ l', ∑ b ∈ l', ∑ i ∈ l, ∑ j ∈ l, f i j a b.
Proof.
  erewrite sum_eq by (intros; apply sum_swap). rewrite sum_swap. termwise a _.
  erewrite sum_eq by (intros; apply sum_swap). apply sum_swap.
Qed.

Lemma bracket_congruence m U W d e : bracket (congruence m U d) (congruence m W e) =
  ∑ a ∈ indices m, ∑ b ∈ indices m, d a * e b * (overlap U W a b * overlap U W a b).
Proof.
  transitivity (∑ i ∈ indices r, ∑ j ∈ indices r, ∑ a ∈ indices m, ∑ b ∈ indices m,
                  (d a * U a i)%Q * U a j * ((e b * W b (p i))%Q * W b (p j))).
  { termwise i _. termwise j _. unfold congruence. rewrite !by_rows_value. apply sum_product. }
  rewrite sum_swap_pairs. termwise a _. termwise b _. unfold overlap.
  rewrite sum_product, <- sum_scale. termwise i _. rewrite <- sum_scale. termwise j _. real. ring.
Qed.

Lemma along_tangent T : along (tangent_costs T) = ∑ a ∈ indices (rank T), ∑ b ∈ indices (rank T),
  2 * slack T a b * tangent T a b * overlap (left_basis T) (right_basis T) a b.
Proof.
  unfold along, tangent_costs. erewrite sum_eq by (intros; apply by_rows_value). rewrite sum_swap. termwise a _.
  erewrite sum_eq by (intros; rewrite by_rows_value; symmetry; apply sum_scale). rewrite sum_swap. termwise b _.
  unfold overlap. rewrite <- sum_scale. termwise i _. real. ring.
Qed.

(** A square lies above its tangents. *)
Lemma tangents_under T : spectra_fit T = true ->
  let form d e := bracket (congruence (rank T) (left_basis T) d) (congruence (rank T) (right_basis T) e) in
  along (tangent_costs T) + form (row_price T) (fun _ => 1%Q) + form (fun _ => 1%Q) (column_price T)
    <= form (alpha T) (beta T) + penalty T.
Proof.
  intro fit. cbv beta zeta. unfold penalty. rewrite along_tangent, !bracket_congruence, qsum_value, <- !sum_add.
  apply sum_le. intros a A%in_indices. rewrite qsum_value, <- !sum_add. apply sum_le. intros b B%in_indices.
  generalize (for_all_pairs _ _ _ fit a b A B). compare; [intros _|easy]. set (X := overlap _ _ a b).
  assert (0 <= slack T a b * ((X - tangent T a b) * (X - tangent T a b)))
    by (real; apply Rmult_le_pos, Rle_0_sqr; easy).
  unfold slack in *. real. lra.
Qed.

Lemma sum_symmetric (l : list Z) f g : (forall i j, f i j + f j i = g i j + g j i) ->
  ∑ i ∈ l, ∑ j ∈ l, f i j = ∑ i ∈ l, ∑ j ∈ l, g i j.
Proof.
  intro H. enough
    (∑ i ∈ l, ∑ j ∈ l, f i j + ∑ j ∈ l, ∑ i ∈ l, f i j = ∑ i ∈ l, ∑ j ∈ l, g i j + ∑ j ∈ l, ∑ i ∈ l, g i j) as E.
  { rewrite <- (sum_swap l l f), <- (sum_swap l l g) in E. lra. }
  rewrite <- !sum_add. termwise i _. rewrite <- !sum_add. now termwise j _.
Qed.

(** Any A1 and B1 may be split off from the centred symmetric parts of A and B. *)
Lemma bracket_split A B A1 B1 (s t : Z -> Q) :
  let A0 := minus (symmetric A) (fun i j => qadd (s i) (s j)) in
  let B0 := minus (symmetric B) (fun i j => qadd (t i) (t j)) in
  bracket A B = bracket (minus A (symmetric A)) (minus B (symmetric B)) + bracket (minus A0 A1) B0
    + bracket A1 (minus B0 B1) + bracket (fun i _ => 2 * s i)%Q (symmetric B)
    + bracket A0 (fun k _ => 2 * t k)%Q + bracket A1 B1.
Proof.
  cbv zeta. unfold bracket. rewrite <- !sum_add. symmetry. erewrite sum_eq by (intros; now rewrite <- !sum_add).
  apply sum_symmetric. intros i j. unfold minus, symmetric. real. field.
Qed.

Theorem priced_bound_under price T A B C : match T with Some T => spectra_fit T | None => true end = true ->
  priced_bound price T A B C <= assignment_cost r A B C p.
Proof.
  unfold assignment_cost. rewrite sum_add. fold (along C) (bracket A B).
  destruct T as [T|]; intro fit; cbn [priced_bound].
  - rewrite qsub_value. eapply Rle_trans; [apply Rplus_le_compat_r, by_prices_under|].
    assert (parts : forall l, sum (map (fun '(X, Y) => sorted_costs X Y) l) along <= ∑ (X, Y) ∈ l, bracket X Y).
    { intro l. rewrite sum_map. apply sum_le. intros [X Y] _. apply sorted_costs_under. }
    specialize (parts (spectral_parts T A B)). apply tangents_under in fit.
    rewrite (bracket_split A B (congruence (rank T) (left_basis T) (alpha T))
               (congruence (rank T) (right_basis T) (beta T)) (left_mean T) (right_mean T)).
    cbn [sum fold_right map spectral_parts] in *. cbv beta zeta in fit. lra.
  - eapply Rle_trans; [apply by_prices_under|]. pose proof (sorted_costs_under A B). simpl. lra.
Qed.

Lemma sum_by_pairs (l : list Z) own f : NoDup l -> (forall i, In i l -> integer (own i + f i i)) ->
  (forall i j, In i l -> In j l -> i <> j -> integer (f i j + f j i)) -> integer (∑ i ∈ l, (own i + ∑ j ∈ l, f i j)).
Proof.
  induction 1 as [|k l K _ IH]; intros one two; [apply integer_IZR|].
  replace (sum _ _) with (own k + f k k + ∑ j ∈ l, (f k j + f j k) + ∑ i ∈ l, (own i + ∑ j ∈ l, f i j)).
  2: { simpl. rewrite !sum_add. change (fun j => f k j) with (f k). ring. }
  simpl in one, two. apply integer_add; [apply integer_add|]; auto. apply sum_integer. intros j J. apply two; auto.
  congruence.
Qed.

Theorem on_lattice_true L A B C :
  on_lattice L A B C = true -> 0 < stride L /\ integer (/ stride L * assignment_cost r A B C p).
Proof.
  intros [[[D one]%andb_true_iff right]%andb_true_iff left]%andb_true_iff.
  destruct (qlt_spec 0 (stride L)); [real|easy].
  split; [easy|]. destruct placed as [range apart]. unfold assignment_cost. rewrite <- sum_scale.
  erewrite sum_eq by (intros; now rewrite Rmult_plus_distr_l, <- sum_scale).
  apply sum_by_pairs; [apply indices_differ|intros i I%in_indices|intros i j I%in_indices J%in_indices N].
  - destruct (is_whole_true _ (for_all_pairs _ _ _ one i (p i) I (range i I))) as [k K]. exists k. real. lra.
  - destruct (orb_prop _ _ (for_all_pairs _ _ _ left i j I J)) as [?%Z.eqb_eq|[->%qeq_true E%qeq_true]%andb_true_iff];
      [easy|].
    destruct (orb_prop _ _ (for_all_pairs _ _ _ right _ _ (range i I) (range j J)))
      as [?%Z.eqb_eq%apart|[[k K]%is_whole_true [l K']%is_whole_true]%andb_true_iff]; try easy.
    set (m := Qfloor (A i j / _)) in *. set (n := Qfloor _) in E. exists (m * k + n * l)%Z.
    rewrite E. clear E. clearbody m n. real. rewrite <- K, <- K'. unfold Rdiv. ring.
Qed.

Theorem at_least_true bound price T L A B C :
  at_least bound price T L A B C = true -> bound <= assignment_cost r A B C p.
Proof.
  intros [[fit [D [k K]]%on_lattice_true]%andb_true_iff]%andb_true_iff. apply (priced_bound_under price T A B C) in fit.
  revert H. compare; [intros _|easy]. set (v := priced_bound _ _ _ _ _) in *.
  assert (E : assignment_cost r A B C p = stride L * IZR k) by (rewrite <- K; field; lra).
  assert (Qceiling (v / stride L) <= k)%Z as U%IZR_le.
  { apply ceiling_least. real. apply Rmult_le_reg_r with (stride L); [easy|]. field_simplify; lra. }
  real. nra.
Qed.
End Bounds.

(** A maximum is the negated minimum for the negated flows and linear costs. *)
Definition negated (X : matrix) : matrix := fun i j => (- X i j)%Q.

Definition priced (r : Z) (A B C : matrix) (c : claim) price T L : bool :=
  match c with
  | AtLeast b => at_least r b price T L A B C
  | AtMost b => at_least r (- b) price T L (negated A) B (negated C)
  | Infeasible => false
  end.

Theorem priced_sound r A B C c price T L p :
  placement r r p -> priced r A B C c price T L = true -> obeys c (assignment_cost r A B C p).
Proof.
  intro P. destruct c as [b|b|]; [now apply at_least_true|intros H%(at_least_true r p P)|easy].
  replace (assignment_cost r (negated A) B (negated C) p) with (-1 * assignment_cost r A B C p) in H;
    [simpl; real; lra|].
  unfold assignment_cost, negated. rewrite <- sum_scale. termwise i _. rewrite Rmult_plus_distr_l, <- sum_scale.
  f_equal; [|termwise j _]; real; ring.
Qed.
