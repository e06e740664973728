(** * What is known of each variable: an interval, and perhaps a grid *)

Require Import Numbers Table Polynomial Interval.

(** [Some (o, s)] is the grid of the numbers o + s·k with an integer k. *)
Definition grid : Type := option (Q * Q).
Definition on_grid (g : grid) (t : R) : Prop :=
  match g with Some (o, s) => exists k : Z, t = o + s * IZR k | None => True end.

Definition grid_point (o s : Q) (k : Z) : Q := qadd o (s * inject_Z k).
Definition first_step (o s l : Q) : Z := Qceiling (qsub l o / s).
Definition last_step (o s u : Q) : Z := Qfloor (qsub u o / s).

Lemma first_step_least (o s l : Q) k : 0 < s -> l <= o + s * IZR k -> (first_step o s l <= k)%Z.
Proof. intros S L. apply ceiling_least. real. apply Rmult_le_reg_r with s; [easy|]. field_simplify; lra. Qed.

Lemma last_step_greatest (o s u : Q) k : 0 < s -> o + s * IZR k <= u -> (k <= last_step o s u)%Z.
Proof. intros S U. apply floor_greatest. real. apply Rmult_le_reg_r with s; [easy|]. field_simplify; lra. Qed.

Definition round_inward (g : grid) (I : interval) : interval :=
  match g with
  | Some (o, s) =>
      if qlt 0 s then (option_map (fun l => grid_point o s (first_step o s l)) (fst I),
                       option_map (fun u => grid_point o s (last_step o s u)) (snd I))
      else I
  | None => I
  end.

Lemma inside_rounded g I t : on_grid g t -> inside I t -> inside (round_inward g I) t.
Proof.
  destruct g as [[o s]|]; [|easy]. intros [k ->] [L U]. unfold round_inward, grid_point. compare; [real|easy].
  split; [destruct (fst I) as [l|]|destruct (snd I) as [u|]]; simpl in *; auto; real.
  - apply first_step_least, IZR_le in L; nra.
  - apply last_step_greatest, IZR_le in U; nra.
Qed.

(** Three kinds of variable have an equation by which a polynomial can be simplified. *)
Inductive shape := Fixed (c : Q) | ZeroOne | PlusMinus | Wide.
Definition shaped (s : shape) (t : R) : Prop :=
  match s with Fixed c => t = c | ZeroOne => t * t = t | PlusMinus => t * t = 1 | Wide => True end.

Definition shape_of (g : grid) (I : interval) : shape :=
  match I, g with
  | (Some l, Some u), _ =>
      if qle u l then Fixed l
      else match g with
           | Some (o, s) =>
               if qeq l 0 && qeq u 1 && is_whole o && is_whole s then ZeroOne
               else if qeq l (-1) && qeq u 1 && is_whole (qadd o 1 / 2) && is_whole (s / 2) then PlusMinus else Wide
           | None => Wide
           end
  | _, _ => Wide
  end.

Lemma shape_of_true g I t : on_grid g t -> inside I t -> shaped (shape_of g I) t.
Proof.
  intros G [L U]. destruct I as [[l|] [u|]]; try easy. simpl in *.
  destruct (qle_spec u l); [simpl; lra|]. destruct g as [[o s]|]; [destruct G as [k K]|easy].
  destruct (qeq l 0 && _ && _ && _) eqn:A; [|clear A; destruct (_ && _) eqn:A; [|easy]];
    rewrite !andb_true_iff in A; destruct A as [[[A%qeq_true B%qeq_true] O%is_whole_true] S%is_whole_true];
    pose proof (integer_gap _ (integer_add _ _ O (integer_mul _ _ S (integer_IZR k)))) as gap; simpl; real.
  - assert (t = 0 \/ t = 1) as [-> | ->] by lra; ring.
  - assert (t = -1 \/ t = 1) as [-> | ->] by lra; ring.
Qed.

Record domain := { ends : interval; steps : grid; form : shape }.
Definition member (d : domain) (t : R) : Prop := inside (ends d) t /\ on_grid (steps d) t /\ shaped (form d) t.

Definition domain_of (g : grid) (I : interval) : domain :=
  let J := round_inward g I in {| ends := J; steps := g; form := shape_of g J |}.
Definition free : domain := domain_of None line.
Definition integers : grid := Some (0, 1)%Q.

Lemma member_domain_of g I t : on_grid g t -> inside I t -> member (domain_of g I) t.
Proof. intros G T. apply (inside_rounded g) in T; [|easy]. split; simpl; auto using shape_of_true. Qed.

Lemma on_integers t : integer t -> on_grid integers t.
Proof. intros [k ->]. exists k. real. ring. Qed.

(** All members of a domain, if it has a grid and both ends. *)
Definition members (d : domain) : option (list Q) :=
  match steps d, ends d with
  | Some (o, s), (Some l, Some u) =>
      let k := first_step o s l in
      if qlt 0 s then Some (map (fun i => grid_point o s (k + i)) (indices (last_step o s u + 1 - k))) else None
  | _, _ => None
  end.

Lemma members_complete d l t : member d t -> members d = Some l -> exists c, In c l /\ t = Q2R c.
Proof.
  intros ([L U] & G & _). unfold members. destruct (steps d) as [[o s]|], (ends d) as [[a|] [b|]]; try easy.
  compare; [real; intros [= <-]|easy]. destruct G as [k ->].
  apply first_step_least in L; [|easy]. apply last_step_greatest in U; [|easy].
  exists (grid_point o s k). split; [|unfold grid_point; now real].
  apply in_map_iff. exists (k - first_step o s a)%Z. rewrite in_indices. split; [f_equal|]; lia.
Qed.

(** ** Polynomials on a box *)

Definition box := table domain.
Definition in_box (B : box) (x : Z -> R) : Prop := forall v, member (get free B v) (x v).

Lemma in_box_set B x v d : in_box B x -> member d (x v) -> in_box (set v d B) x.
Proof. intros H D w. rewrite get_set. destruct (Z.eqb_spec w v) as [->|_]; auto. Qed.

Section OnBox.
Variable B : box.

Definition times_reduced (v : Z) (p : poly) : poly :=
  let squared (result : poly -> poly -> poly) :=
    match p with Horner w a b => if (w =? v)%Z then result a b else node v p zero | _ => node v p zero end in
  match form (get free B v) with
  | Fixed c => scale c p
  | ZeroOne => squared (fun a b => node v (add a b) zero)
  | PlusMinus => squared (fun a b => add a (node v b zero))
  | Wide => node v p zero
  end.

(** Put in the fixed variables, and read x² as x or as 1 where that is so. *)
Definition reduce : poly -> poly := rebuild Con times_reduced.
Definition bounds (p : poly) : interval := range (fun v => ends (get free B v)) (reduce p).

(** A polynomial is integer-valued if, written in the steps k of its variables' grids, it has integer coefficients. *)
Definition in_steps (v : Z) : poly :=
  match steps (get free B v) with Some (o, s) => node v (Con s) (Con o) | None => var v end.
Fixpoint integral (p : poly) : bool :=
  match p with
  | Con c => is_whole c
  | Horner v p q => if steps (get free B v) then integral p && integral q else false
  end.
Definition integer_valued (p : poly) : bool := integral (substitute in_steps (reduce p)).

Variable x : Z -> R.
Hypothesis inside_box : in_box B x.

Lemma eval_times_reduced v p : eval x (times_reduced v p) = x v * eval x p.
Proof.
  destruct (inside_box v) as (_ & _ & S). unfold times_reduced.
  destruct (form _); simpl in S; [real; congruence| | |real; ring];
    (destruct p as [|w a b]; [|destruct (Z.eqb_spec w v) as [->|_]]); real; try ring;
    simpl; rewrite (Rmult_plus_distr_l _ (_ * _)), <- Rmult_assoc, S; ring.
Qed.

Lemma eval_reduce p : eval x (reduce p) = eval x p.
Proof. unfold reduce. rewrite (eval_rebuild x _ _ x 1); auto using eval_times_reduced; intros; simpl; ring. Qed.

Theorem inside_bounds p : inside (bounds p) (eval x p).
Proof. rewrite <- eval_reduce. apply inside_range, inside_box. Qed.

Let step (v : Z) : R := match steps (get free B v) with Some (o, s) => (x v - o) / s | None => x v end.

Lemma step_true v : eval step (in_steps v) = x v /\ (steps (get free B v) <> None -> integer (step v)).
Proof.
  destruct (inside_box v) as (_ & G & _). unfold in_steps.
  destruct (steps (get free B v)) as [[o s]|] eqn:E; real; unfold step; rewrite E; [|easy].
  destruct G as [k ->], (Req_dec s 0) as [->|S].
  - split; [|exists 0%Z]; unfold Rdiv; ring.
  - split; [|exists k]; now field.
Qed.

Theorem integer_valued_true p : integer_valued p = true -> integer (eval x p).
Proof.
  unfold integer_valued. rewrite <- eval_reduce, <- (eval_substitute step in_steps x) by apply step_true.
  induction (substitute _ _) as [c|v a Ha b Hb]; simpl; [apply is_whole_true|].
  destruct (steps _) eqn:E; [|easy]. intros []%andb_true_iff.
  apply integer_add; [apply integer_mul|]; auto. apply step_true. congruence.
Qed.
End OnBox.
