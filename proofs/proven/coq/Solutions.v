(** * The exact check of a solution

    Each definition of Statement.v gets a twin that computes in rationals. *)

Require Import ZifyBool Numbers Table.

Definition qvalue (f : polynomial) (s : Z -> Q) : Q :=
  qsum f (fun '(c, factors) => fold_right (fun j t => s j * t)%Q c factors).

Definition between (l u : option Q) (t : Q) : bool :=
  match l with Some l => qle l t | None => true end && match u with Some u => qle t u | None => true end.

Definition is_allowed (v : variable) (t : Q) : bool :=
  match v with
  | Binary => qeq t 0 || qeq t 1
  | Spin => qeq t (-1) || qeq t 1
  | Integer l u => between l u t && is_whole t
  | Continuous l u => between l u t
  end.

Definition is_met (s : Z -> Q) (c : constraint) : bool :=
  match c with
  | LessEqual f b => qle (qvalue f s) b
  | Equal f b => qeq (qvalue f s) b
  | GreaterEqual f b => qle b (qvalue f s)
  end.

(** On a graph, the entries must be bits, which are the sides of a cut or mark the members of a set. *)
Definition is_set (s : Z -> Q) (i : Z) : bool := negb (is_zero (s i)).
Definition all_bits (n : Z) (s : Z -> Q) : bool := for_all n (fun i => qeq (s i) (qbit (is_set s i))).

(** A QAP's placement is read off as the floors of the entries, which must equal them. *)
Definition is_feasible (P : problem) (s : Z -> Q) : bool :=
  match P with
  | Model n variables _ rows pairs =>
      for_all n (fun j => is_allowed (variables j) (s j)) && forallb (is_met s) rows &&
      forallb (fun '(i, j) => is_zero (s i * s j)) pairs
  | Qap m r _ _ _ =>
      let p i := Qfloor (s i) in
      for_all m (fun i => qeq (s i) (inject_Z (p i))) && for_all m (fun i => (0 <=? p i)%Z && (p i <? r)%Z) &&
      for_all m (fun i => for_all m (fun j => (i =? j)%Z || negb (p i =? p j)%Z))
  | MaxCut n _ => all_bits n s
  | StableSet n _ edges => all_bits n s && forallb (fun '(i, j) => negb (is_set s i && is_set s j)) edges
  | Clique n _ edges =>
      let t := relation_of edges in let members := filter (is_set s) (indices n) in
      all_bits n s && forallb (fun i => forallb (fun j => (i =? j)%Z || related t i j || related t j i) members) members
  end.

Definition objective_at (P : problem) (s : Z -> Q) : Q :=
  match P with
  | Model _ _ objective _ _ => qvalue objective s
  | Qap m _ a b c =>
      let p i := Qfloor (s i) in
      qsum (indices m) (fun i => qadd (c i (p i)) (qsum (indices m) (fun j => a i j * b (p i) (p j))%Q))
  | MaxCut _ edges => qsum edges (fun '(i, j, w) => w * qbit (xorb (is_set s i) (is_set s j)))%Q
  | StableSet n weight _ | Clique n weight _ => qsum (indices n) (fun i => weight i * qbit (is_set s i))%Q
  end.

(** ** Each twin implies its original *)

Lemma qvalue_value f s : qvalue f s = value f (fun j => s j) :> R.
Proof.
  unfold qvalue. real. termwise [c factors] _. induction factors as [|j l IH]; simpl; real; rewrite ?IH; ring.
Qed.

Lemma between_true l u t : between l u t = true -> above l t /\ beneath u t.
Proof. unfold between. destruct l, u; simpl; now compare. Qed.

Lemma is_allowed_true v t : is_allowed v t = true -> allows v t.
Proof.
  destruct v; simpl; try apply between_true; compare; real; auto; try easy.
  intros [[]%between_true ?%is_whole_true]%andb_true_iff. auto.
Qed.

Lemma is_met_true s c : is_met s c = true -> meets (fun j => s j) c.
Proof. destruct c; simpl; rewrite <- qvalue_value; compare; easy || lra. Qed.

Lemma all_bits_true n s : all_bits n s = true -> lists n (fun i => s i) (fun i => bit (is_set s i)).
Proof. intros H i I. rewrite <- qbit_value. apply qeq_true, (for_all_true _ _ H i I). Qed.

Theorem is_feasible_true P s : is_feasible P s = true -> solves P (fun j => s j) (objective_at P s).
Proof.
  destruct P as [n variables objective rows pairs|m r a b c|n edges|n weight edges|n weight edges];
    cbn [is_feasible solves objective_at]; rewrite ?andb_true_iff, ?forallb_forall.
  - intros [[V C] E]. repeat split.
    + intros j J. apply is_allowed_true, (for_all_true _ _ V j J).
    + auto using is_met_true.
    + intros i j Z%E%is_zero_true. now real.
    + apply qvalue_value.
  - intros [[W I] D]. exists (fun i => Qfloor (s i)). split; [|split; [split|]].
    + intros i K. rewrite <- inject_value. apply qeq_true, (for_all_true _ _ W i K).
    + intros i K. pose proof (for_all_true _ _ I i K). cbv beta in *. lia.
    + intros i j K J. pose proof (for_all_pairs _ _ _ D i j K J). cbv beta in *. lia.
    + real. termwise i _. real. f_equal. termwise j _. now real.
  - intros B%all_bits_true. exists (is_set s). split; [easy|]. real. termwise [[i j] w] _. now real.
  - intros [B%all_bits_true E]. exists (is_set s). repeat split; [easy|intros i j H%E; lia|]. real. termwise i _.
    now real.
  - intros [B%all_bits_true E]. exists (is_set s). repeat split; [easy| |real; termwise i _; now real].
    intros i j I J Si Sj. rewrite <- !related_iff.
    assert (member : forall k, (0 <= k < n)%Z -> is_set s k = true -> In k (filter (is_set s) (indices n))).
    { intros. now rewrite filter_In, in_indices. }
    pose proof (proj1 (forallb_forall _ _) (E i (member i ltac:(lia) Si)) j (member j ltac:(lia) Sj)). cbv beta in *.
    lia.
Qed.
