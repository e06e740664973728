(** * The program of a quadratic assignment problem

    Facilities and locations fall into classes of interchangeable ones, and a variable counts the facilities of one
    class at the locations of another. With classes of one, that is the usual model in r² binaries. *)

Require Import ZifyBool Numbers Table Polynomial Interval Box Fact Program.

(** ** Permutations *)

Definition assignment_cost (r : Z) (a b c : matrix) (p : Z -> Z) : R :=
  ∑ i ∈ indices r, (c i (p i) + ∑ j ∈ indices r, a i j * b (p i) (p j)).

Lemma placement_differs m r p : placement m r p -> NoDup (map p (indices m)).
Proof.
  intros [_ I]. setoid_rewrite <- in_indices in I.
  induction (indices_differ m) as [|i l N _ IH]; simpl in *; constructor; auto.
  intros (j & E & J)%in_map_iff. apply I in E; auto. now subst.
Qed.

Lemma placement_permutes r p : placement r r p -> Permutation (map p (indices r)) (indices r).
Proof.
  intro P. apply NoDup_Permutation_bis; [now apply (placement_differs r r)|now rewrite map_length|].
  intros k (i & <- & I%in_indices)%in_map_iff. now apply in_indices, P.
Qed.

Lemma sum_placed r p f : placement r r p -> ∑ i ∈ indices r, f (p i) = sum (indices r) f.
Proof. intro P. rewrite <- sum_map. now apply sum_permuted, placement_permutes. Qed.

Lemma free_location m r p : (0 <= m < r)%Z -> exists k, (0 <= k < r)%Z /\ ~ In k (map p (indices m)).
Proof.
  intro M. destruct (Forall_Exists_dec _ (fun k => in_dec Z.eq_dec k (map p (indices m))) (indices r)) as [all|some].
  - apply incl_Forall_in_iff, NoDup_incl_length in all; [|apply indices_differ].
    rewrite map_length, !indices_length in all. lia.
  - apply Exists_exists in some as (k & K%in_indices & N). eauto.
Qed.

Lemma placement_extends m r p : (0 <= m <= r)%Z -> placement m r p ->
  exists q, placement r r q /\ forall i, (i < m)%Z -> q i = p i.
Proof.
  intro M. remember (Z.to_nat (r - m)) as n eqn:N. revert m p M N. induction n as [|n IH]; intros m p M N P.
  - replace m with r in * by lia. eauto.
  - destruct (free_location m r p) as (k & K & F); [lia|].
    assert (new : forall i, (0 <= i < m)%Z -> p i <> k) by (intros i I <-; now apply F, in_map, in_indices).
    destruct P as [range one], (IH (m + 1)%Z (fun i => if (i <? m)%Z then p i else k)) as (q & Q & E); try lia.
    + split; [intros i I|intros i j I J]; destruct (Z.ltb_spec i m); try destruct (Z.ltb_spec j m); try lia.
      * apply range. lia.
      * apply one; lia.
      * specialize (new i). lia.
      * specialize (new j). lia.
    + exists q. split; [easy|]. intros i I. rewrite E by lia. now apply Z.ltb_lt in I as ->.
Qed.

(** Facilities that cost nothing fill the locations that are left. *)
Definition padded (rows columns : Z) (a : matrix) : matrix :=
  fun i j => if (i <? rows)%Z && (j <? columns)%Z then a i j else 0%Q.

Lemma sum_padded m r f g : (m <= r)%Z -> (forall i, (0 <= i < m)%Z -> f i = g i) -> (forall i, (m <= i)%Z -> f i = 0) ->
  sum (indices r) f = sum (indices m) g.
Proof.
  intros M G Z. set (small i := (i <? m)%Z). transitivity (sum (filter small (indices r)) f).
  - induction (indices r) as [|i l IH]; [easy|]. unfold small in *. simpl.
    destruct (Z.ltb_spec i m); simpl; rewrite IH; [|rewrite Z by easy]; ring.
  - rewrite (sum_permuted _ (indices m)); [termwise i I; now apply G, in_indices|].
    apply NoDup_Permutation; auto using NoDup_filter, indices_differ.
    intro i. unfold small. rewrite filter_In, !in_indices. lia.
Qed.

Theorem squared_up m r a b c x v : (0 <= m <= r)%Z -> solves (Qap m r a b c) x v ->
  exists p, placement r r p /\ v = assignment_cost r (padded m m a) b (padded m r c) p.
Proof.
  intros M (p & _ & P & ->). destruct (placement_extends m r p M P) as (q & Q & E). exists q. split; [easy|].
  symmetry. unfold padded. apply sum_padded; [easy|intros i I..].
  - rewrite E, (proj2 (Z.ltb_lt i m)), (proj2 (Z.ltb_lt (p i) r)) by (easy || now apply P). f_equal.
    apply sum_padded; [easy|intros j J..]; destruct (Z.ltb_spec j m); try lia; cbn [andb]; [now rewrite E|real; ring].
  - rewrite (proj2 (Z.ltb_ge i m)), sum_zero by (easy || intros; cbn [andb]; real; ring). cbn [andb]. real. ring.
Qed.

(** ** Counting *)

Record classes := {
  facility_count : Z; location_count : Z;     (** of classes *)
  facility : Z -> Z; location : Z -> Z;       (** the class of each *)
  flow : matrix; distance : matrix;           (** between two different members of these classes *)
  charge : matrix                             (** the linear term *)
}.

Section Counting.
Variables (r : Z) (a b c : matrix) (K : classes).
Notation F := (facility_count K). Notation G := (location_count K).
Notation f := (facility K). Notation g := (location K).

Definition classes_fit : bool :=
  for_all r (fun i => (0 <=? f i)%Z && (f i <? F)%Z && (0 <=? g i)%Z && (g i <? G)%Z) &&
  for_all r (fun i =>
    for_all r (fun j => (i =? j)%Z || qeq (a i j) (flow K (f i) (f j)) && qeq (b i j) (distance K (g i) (g j)))) &&
  for_all r (fun i => for_all r (fun k =>
    qeq (qadd (c i k) (a i i * b k k)) (qadd (charge K (f i) (g k)) (flow K (f i) (f i) * distance K (g k) (g k))))).

(** Variable v counts the facilities of class v / G at locations of class v mod G. *)
Definition counting_cost (cells : list Z) : poly :=
  let per_unit v :=
    let s := (v / G)%Z in let t := (v mod G)%Z in
    add (Con (charge K s t)) (linear cells (fun u => flow K s (u / G)%Z * distance K t (u mod G)%Z)%Q) in
  total (map (fun v => mul (var v) (per_unit v)) cells).

Definition census (cells : list Z) (class_of_cell class_of : Z -> Z) (n : Z) : fact :=
  (sub (linear cells (fun v => qbit (class_of_cell v =? n)%Z))
    (Con (qsum (indices r) (fun i => qbit (class_of i =? n)%Z))), Zero).

Definition counting_program : program :=
  let cells := indices (F * G) in
  {| count := F * G;
     domain_for := fun _ => domain_of integers (Some 0%Q, None);
     cost := counting_cost cells;
     conditions := map (census cells (fun v => v / G)%Z f) (indices F)
       ++ map (census cells (fun v => v mod G)%Z g) (indices G);
     excludes := fun _ _ => false |}.

Variable p : Z -> Z.
Hypotheses (fit : classes_fit = true) (placed : placement r r p).

Let cell (i : Z) : Z := (f i * G + g (p i))%Z.
Let y (v : Z) : R := ∑ i ∈ indices r, bit (v =? cell i)%Z.

Lemma cell_of i : In i (indices r) -> In (cell i) (indices (F * G)) /\ (cell i / G = f i /\ cell i mod G = g (p i))%Z.
Proof.
  intros I%in_indices. apply andb_true_iff in fit as [[H _]%andb_true_iff _].
  pose proof (for_all_true _ _ H i I) as A. pose proof (for_all_true _ _ H (p i) (proj1 placed i I)) as B.
  cbv beta in A, B. rewrite in_indices. unfold cell.
  rewrite <- (Z.div_unique_pos _ G (f i) (g (p i))), <- (Z.mod_unique_pos _ G (f i) (g (p i))) by lia. nia.
Qed.

(** A sum over the cells, weighted by their counts, is a sum over the facilities. *)
Lemma sum_counted h : ∑ v ∈ indices (F * G), h v * y v = ∑ i ∈ indices r, h (cell i).
Proof.
  unfold y. erewrite sum_eq by (intros; symmetry; apply sum_scale). rewrite sum_swap. termwise i [I _]%cell_of.
  rewrite (sum_but_one _ _ (fun _ => 0) (cell i)), sum_zero, Z.eqb_refl; auto using indices_differ; [simpl; ring|].
  intros v _ ->%Z.eqb_neq. simpl. ring.
Qed.

Lemma counts_admitted : admits counting_program y.
Proof.
  split; cbn [counting_program domain_for conditions excludes]; [|apply Forall_app; split|easy].
  - intros v _. apply member_domain_of.
    + apply on_integers, sum_integer. intros. destruct (_ =? _)%Z; apply integer_IZR.
    + split; [simpl; real|easy]. rewrite <- (sum_zero (indices r) (fun _ => 0)) by easy.
      apply sum_le. intros. destruct (_ =? _)%Z; simpl; lra.
  - apply Forall_map, Forall_forall. intros n _. unfold true_at. cbn [census fst snd has_sign]. real.
    rewrite sum_counted. apply Rminus_diag_eq. now termwise i (_ & -> & _)%cell_of.
  - apply Forall_map, Forall_forall. intros n _. unfold true_at. cbn [census fst snd has_sign]. real.
    rewrite sum_counted, <- (sum_placed r p (fun k => qbit (g k =? n)%Z)) by easy.
    apply Rminus_diag_eq. now termwise i (_ & _ & ->)%cell_of.
Qed.

Lemma counts_cost : eval y (cost counting_program) = assignment_cost r a b c p.
Proof.
  cbn [counting_program cost]. unfold counting_cost. rewrite eval_total, sum_map.
  erewrite sum_eq by (intros; rewrite eval_mul, eval_var; apply Rmult_comm). rewrite sum_counted. termwise i I.
  real. rewrite sum_counted. destruct (cell_of i I) as (_ & Fi & Gi).
  pose proof fit as [[_ apart]%andb_true_iff same]%andb_true_iff. pose proof placed as [range one].
  pose proof (proj1 (in_indices _ _) I) as I'.
  rewrite (sum_but_one _ _ (fun j => a i j * b (p i) (p j)) i); auto using indices_differ.
  - pose proof (qeq_true _ _ (for_all_pairs _ _ _ same i (p i) I' (range i I'))). rewrite Fi, Gi. real. lra.
  - intros j J N. destruct (cell_of j J) as (_ & -> & ->). apply in_indices in J. rewrite Fi, Gi. real.
    destruct (orb_prop _ _ (for_all_pairs _ _ _ apart i j I' J)) as [|[->%qeq_true _]%andb_true_iff]; [lia|].
    destruct (orb_prop _ _ (for_all_pairs _ _ _ apart _ _ (range i I') (range j J)))
      as [E%Z.eqb_eq%one|[_ ->%qeq_true]%andb_true_iff]; auto; lia.
Qed.
End Counting.

Theorem counting_stands m r a b c K : (0 <= m <= r)%Z -> classes_fit r (padded m m a) b (padded m r c) K = true ->
  stands_for (counting_program r K) (Qap m r a b c).
Proof.
  intros M fit x v (p & P & ->)%squared_up; [|easy]. eexists. split; [eapply counts_admitted|eapply counts_cost]; eauto.
Qed.
