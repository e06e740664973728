(** * The programs of general models and of problems on graphs *)

Require Import Numbers Table Polynomial Interval Box Fact Program.

(** ** General models *)

Definition domain_of_variable (v : variable) : domain :=
  match v with
  | Binary => domain_of integers (Some 0, Some 1)%Q
  | Spin => domain_of (Some (-1, 2)%Q) (Some (-1), Some 1)%Q
  | Integer l u => domain_of integers (l, u)
  | Continuous l u => domain_of None (l, u)
  end.

Lemma member_of_variable v t : allows v t -> member (domain_of_variable v) t.
Proof.
  destruct v; intro H; apply member_domain_of; try (unfold inside; simpl in *; real; intuition lra).
  - apply on_integers. destruct H as [-> | ->]; apply integer_IZR.
  - destruct H; [exists 0%Z|exists 1%Z]; real; lra.
  - apply on_integers, H.
Qed.

Definition condition_of (c : constraint) : fact :=
  match c with
  | LessEqual f b => (sub (Con b) (of_terms f), NonNegative)
  | Equal f b => (sub (of_terms f) (Con b), Zero)
  | GreaterEqual f b => (sub (of_terms f) (Con b), NonNegative)
  end.

Lemma condition_of_iff x c : true_at x (condition_of c) <-> meets x c.
Proof. unfold true_at. destruct c; cbn [condition_of fst snd has_sign meets]; real; lra. Qed.

Definition model_program n (variables : Z -> variable) objective rows pairs : program :=
  let paired := relation_of pairs in
  {| count := n;
     domain_for := fun j => domain_of_variable (variables j);
     cost := of_terms objective;
     conditions := map condition_of rows;
     excludes := fun i j => related paired i j || related paired j i |}.

Theorem model_stands n variables objective rows pairs :
  stands_for (model_program n variables objective rows pairs) (Model n variables objective rows pairs).
Proof.
  intros x v (V & C & P & ->). exists x. split; [split; simpl|apply eval_of_terms].
  - auto using member_of_variable.
  - apply Forall_map, Forall_forall. intros c I. now apply condition_of_iff, C.
  - intros i j _ _ [H%related_iff%P|H%related_iff%P]%orb_true_iff; lra.
Qed.

(** ** Graphs *)

Definition binary : domain := domain_of_variable Binary.

Lemma member_bit b : member binary (bit b).
Proof. apply member_of_variable. destruct b; simpl; auto. Qed.

(** Swapping the sides of a cut changes nothing, so vertex 0 is put on side 0. *)
Definition cut_program (n : Z) (edges : list (Z * Z * Q)) : program :=
  {| count := n;
     domain_for := fun v => if (v =? 0)%Z then domain_of integers (point 0) else binary;
     cost := total (map (fun '(i, j, w) => scale w (sub (add (var i) (var j)) (scale 2 (mul (var i) (var j))))) edges);
     conditions := [];
     excludes := fun _ _ => false |}.

Theorem cut_stands n edges : stands_for (cut_program n edges) (MaxCut n edges).
Proof.
  intros x v (side & _ & ->). exists (fun i => bit (xorb (side 0%Z) (side i))).
  split; [split|]; cbn [cut_program domain_for cost].
  - intros i _. destruct (Z.eqb_spec i 0) as [->|_]; [|apply member_bit]. rewrite xorb_nilpotent.
    apply member_domain_of; [apply on_integers, integer_IZR|]. split; simpl; real; lra.
  - constructor.
  - easy.
  - rewrite eval_total, sum_map. termwise [[i j] w] _. real. destruct (side 0%Z), (side i), (side j); simpl; ring.
Qed.

Definition set_program (n : Z) (weight : Z -> Q) (apart : Z -> Z -> bool) : program :=
  {| count := n;
     domain_for := fun _ => binary;
     cost := linear (indices n) weight;
     conditions := [];
     excludes := apart |}.

Lemma set_admitted n weight apart (chosen : Z -> bool) :
  (forall i j, (0 <= i < n)%Z -> (0 <= j < n)%Z -> apart i j = true -> chosen i = true -> chosen j = true -> False) ->
  exists y, admits (set_program n weight apart) y /\
            eval y (cost (set_program n weight apart)) = ∑ i ∈ indices n, weight i * bit (chosen i).
Proof.
  intro H. exists (fun i => bit (chosen i)). split; [split|apply eval_linear]; simpl; auto using member_bit.
  intros i j I J A. specialize (H i j I J A). destruct (chosen i), (chosen j); simpl; ring || now destruct H.
Qed.

Definition stable_program n weight edges : program :=
  let t := relation_of edges in set_program n weight (fun i j => related t i j || related t j i).

Theorem stable_stands n weight edges : stands_for (stable_program n weight edges) (StableSet n weight edges).
Proof.
  intros x v (chosen & _ & S & ->). apply set_admitted.
  intros i j _ _ [[]%related_iff%S|[]%related_iff%S]%orb_true_iff; congruence.
Qed.

Definition clique_program n weight edges : program :=
  let t := relation_of edges in set_program n weight (fun i j => negb ((i =? j)%Z || related t i j || related t j i)).

Theorem clique_stands n weight edges : stands_for (clique_program n weight edges) (Clique n weight edges).
Proof.
  intros x v (chosen & _ & C & ->). apply set_admitted. intros i j I J.
  rewrite negb_true_iff, !orb_false_iff, Z.eqb_neq, <- !not_true_iff_false, !related_iff. intros [[N A] B] X Y.
  destruct (Z_lt_dec i j); [destruct (C i j)|destruct (C j i)]; auto; lia.
Qed.
