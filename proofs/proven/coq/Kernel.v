(** * The kernel: proofs that no point satisfies some facts

    A context says what is known of a point: a box, and facts under integer keys. A term derives a new fact from it,
    a step changes it, and a proof is a sequence of steps and of splits into two cases. *)

Require Import Numbers Table Polynomial Interval Box Fact Gram Elimination.

Record context := {
  size : Z;                      (** the variables from here on are not in use *)
  domains : box;
  facts : table fact;
  exclusive : Z -> Z -> bool;    (** pairs of variables whose product is 0 *)
  void : bool                    (** whether it has been shown that there is no such point *)
}.

Definition fact_at (c : context) : Z -> fact := get no_fact (facts c).
Definition domain_at (c : context) : Z -> domain := get free (domains c).

Record describes (c : context) (x : Z -> R) : Prop := {
  not_void : void c = false;
  box_true : in_box (domains c) x;
  facts_true : forall k, true_at x (fact_at c k);
  pairs_true : forall i j, exclusive c i j = true -> x i * x j = 0
}.

(** ** Terms *)

Inductive term :=
| Known (key : Z)
| Literal (p : poly)
| Pair (i j : Z)                                (** x_i·x_j = 0 *)
| Sum (parts : list term)
| Product (a b : term)
| Square (a : term)
| Gram (w : Z) (blocks : list (list row))       (** a sum of squares *)
| Consecutive (a : term)                        (** a·(a − 1) ≥ 0 for an integer a *)
| Round (a : term)                              (** a − 1 ≥ 0 for an integer a > 0 *)
| Evident (a : term)                            (** a, with the sign that the box shows *)
| Reduce (a : term)                             (** a, simplified on the box *)
| Replace (a : term)                            (** a, with each variable that has an alias replaced *)
| Minimum (groups : list group) (a : plan).     (** a sum of costs is at least its minimum *)

(** An equation x_v − p = 0 under the key −1 − v makes p the alias of x_v. *)
Definition alias (c : context) (v : Z) : poly :=
  match fact_at c (-1 - v) with (p, Zero) => sub (var v) p | _ => var v end.

Fixpoint derive (c : context) (t : term) : fact :=
  match t with
  | Known key => fact_at c key
  | Literal p => literal p
  | Pair i j => (mul (var i) (var j), if exclusive c i j then Zero else Unknown)
  | Sum parts => sum_of (derive c) parts
  | Product a b => product_of (derive c a) (derive c b)
  | Square a => let p := fst (derive c a) in (mul p p, NonNegative)
  | Gram w blocks => (gram w blocks, NonNegative)
  | Consecutive a => consecutive (domains c) (fst (derive c a))
  | Round a => rounded (domains c) (derive c a)
  | Evident a => evident (domains c) (derive c a)
  | Reduce a => let f := derive c a in (reduce (domains c) (fst f), snd f)
  | Replace a => let f := derive c a in (substitute (alias c) (fst f), snd f)
  | Minimum groups a => minimum (domains c) (fact_at c) groups a
  end.

Lemma eval_alias c x v : describes c x -> eval x (alias c v) = x v.
Proof.
  intro D. pose proof (facts_true c x D (-1 - v)) as F. unfold alias.
  destruct (fact_at _ _) as [p []]; real; try easy. unfold true_at in F. simpl in F. lra.
Qed.

Theorem derive_true c x : describes c x -> forall t, true_at x (derive c t).
Proof.
  intro D. pose proof D as [_ B F P]. fix IH 1.
  intros [key|p|i j|parts|a b|a|w blocks|a|a|a|a|a|groups a]; cbn [derive].
  - apply F.
  - apply literal_true.
  - unfold true_at. cbn [fst snd]. real. destruct (exclusive c i j) eqn:E; simpl; auto.
  - apply sum_of_true. induction parts as [|a parts rest]; constructor; [apply IH|exact rest].
  - apply product_of_true; apply IH.
  - unfold true_at. cbn [fst snd]. real. simpl. nra.
  - apply gram_not_negative.
  - now apply consecutive_true.
  - apply rounded_true, IH. exact B.
  - apply evident_true, IH. exact B.
  - unfold true_at. cbn [fst snd]. rewrite eval_reduce by exact B. apply IH.
  - unfold true_at. cbn [fst snd]. rewrite (eval_substitute x _ x) by (intro; now apply eval_alias). apply IH.
  - now apply minimum_true.
Qed.

(** ** Changing a context *)

Definition with_fact (key : Z) (f : fact) (c : context) : context :=
  {| size := size c; domains := domains c; facts := set key f (facts c); exclusive := exclusive c; void := void c |}.
Definition with_domain (v : Z) (d : domain) (c : context) : context :=
  {| size := size c; domains := set v d (domains c); facts := facts c; exclusive := exclusive c;
     void := void c || is_empty (ends d) |}.
Definition with_void (empty : bool) (c : context) : context :=
  {| size := size c; domains := domains c; facts := facts c; exclusive := exclusive c; void := empty |}.
Definition with_variable (c : context) : context :=
  {| size := size c + 1; domains := domains c; facts := facts c; exclusive := exclusive c; void := void c |}.

Definition confine (v : Z) (I : interval) (c : context) : context :=
  let d := domain_at c v in with_domain v (domain_of (steps d) (meet (ends d) I)) c.

Lemma with_fact_true key f c x : describes c x -> true_at x f -> describes (with_fact key f c) x.
Proof.
  intros [V B F P] T. split; auto. intro k. unfold fact_at. simpl. rewrite get_set.
  destruct (k =? key)%Z; [easy|apply F].
Qed.

Lemma with_domain_true v d c x : describes c x -> member d (x v) -> describes (with_domain v d c) x.
Proof.
  intros [V] M. split; simpl; auto using in_box_set. rewrite V. apply (inside_not_empty _ (x v)), M.
Qed.

Lemma confine_true v I c x : describes c x -> inside I (x v) -> describes (confine v I c) x.
Proof.
  intros D V. destruct (box_true c x D v) as (E & G & _). now apply with_domain_true, member_domain_of, inside_meet.
Qed.

(** A context [holds] at a point if it describes it whatever the variables that are not in use. *)
Definition holds (c : context) (x : Z -> R) : Prop := forall y, agree (size c) x y -> describes c y.

Lemma holds_describes c x : holds c x -> describes c x.
Proof. intro H. now apply H. Qed.

(** [c'] holds at the point x, once that is given values for the variables that are new since [c]. *)
Definition leads_to (c c' : context) (x : Z -> R) : Prop :=
  (size c <= size c')%Z /\ exists y, agree (size c) x y /\ holds c' y.

Lemma same_variables c c' x : size c' = size c -> holds c x ->
  (forall y, agree (size c) x y -> describes c y -> describes c' y) -> holds c' x.
Proof. intros S H K y. rewrite S. auto. Qed.

Lemma stays c c' x : size c' = size c -> holds c' x -> leads_to c c' x.
Proof. split; [lia|]. now exists x. Qed.

(** A new variable may be given any value t that depends on the old ones only. *)
Lemma new_variable c c' x t : size c' = (size c + 1)%Z -> holds c x ->
  (forall y, agree (size c) x y -> y (size c) = t -> describes (with_variable c) y -> describes c' y) ->
    leads_to c c' x.
Proof.
  intros S H K. split; [lia|]. exists (fun v => if (v <? size c)%Z then x v else t).
  split; [intros v V%Z.ltb_lt; now rewrite V|]. intros y A. rewrite S in A.
  assert (old : agree (size c) x y) by (intros v V; rewrite A by lia; now apply Z.ltb_lt in V as ->).
  apply K; [easy|now rewrite A, Z.ltb_irrefl by lia|]. now destruct (H y old).
Qed.

(** ** Steps *)

Inductive step :=
| Let (key : Z) (t : term)
  (** From t ≥ 0, bound x_v by x_v + t above or x_v − t below. The new end is no tighter than [limit], which keeps
      its digits few. *)
| Narrow (v : Z) (upper : bool) (limit : Q) (t : term)
  (** A new variable that equals t. It gets the grid if its values lie on that. *)
| Define (key : Z) (t : term) (g : grid)
  (** A new integer variable u = ⌊t⌋, with the facts t − u ≥ 0 and u + 1 − t > 0. *)
| Floor (lower_key upper_key : Z) (t : term)
  (** The box shows that the fact is false. *)
| Refute (t : term).

Definition narrowed (c : context) (v : Z) (upper : bool) (limit : Q) (p : poly) : interval :=
  let found := if upper then (None, snd (bounds (domains c) (add (var v) p)))
               else (fst (bounds (domains c) (sub (var v) p)), None) in
  hull (round_inward (steps (domain_at c v)) found) (point limit).

Definition grid_for (B : box) (p : poly) (g : grid) : grid :=
  match g with
  | Some (o, s) => if qlt 0 s && integer_valued B (scale (1 / s) (sub p (Con o))) then g else None
  | None => None
  end.

Definition take (s : step) (c : context) : option context :=
  let new := size c in
  if void c then Some c
  else match s with
  | Let key t => Some (with_fact key (derive c t) c)
  | Narrow v upper limit t =>
      let f := derive c t in
      if at_least_zero (snd f) then Some (confine v (narrowed c v upper limit (fst f)) c) else None
  | Define key t g =>
      let p := fst (derive c t) in
      let d := domain_of (grid_for (domains c) p g) (bounds (domains c) p) in
      if below new p then Some (with_fact key (sub (var new) p, Zero) (with_domain new d (with_variable c))) else None
  | Floor lower_key upper_key t =>
      let p := fst (derive c t) in
      let rest := sub p (var new) in
      if below new p
      then Some (with_fact lower_key (rest, NonNegative) (with_fact upper_key (sub (Con 1) rest, Positive)
                   (with_domain new (domain_of integers line) (with_variable c))))
      else None
  | Refute t => if impossible (domains c) (derive c t) then Some (with_void true c) else None
  end.

Lemma narrowed_true c x v upper limit p : describes c x -> 0 <= eval x p -> inside (narrowed c v upper limit p) (x v).
Proof.
  intros [_ B _ _] P. apply inside_hull. left. apply inside_rounded; [apply B|].
  destruct (inside_bounds _ x B (add (var v) p)) as [_ U], (inside_bounds _ x B (sub (var v) p)) as [L _]. real.
  destruct upper; split; try easy; cbn [fst snd].
  - destruct (snd _); simpl in *; lra.
  - destruct (fst _); simpl in *; lra.
Qed.

Lemma grid_for_true B x p g : in_box B x -> on_grid (grid_for B p g) (eval x p).
Proof.
  intro X. destruct g as [[o s]|]; [|easy]. unfold grid_for. compare; [|easy].
  destruct (integer_valued _ _) eqn:I; [|easy]. apply (integer_valued_true B x X) in I as [k K].
  exists k. rewrite <- K. real. field. lra.
Qed.

Theorem take_sound s c c' x : take s c = Some c' -> holds c x -> leads_to c c' x.
Proof.
  intros T H. pose proof (holds_describes c x H) as D. unfold take in T. rewrite (not_void c x D) in T.
  destruct s as [key t|v upper limit t|key t g|lower_key upper_key t|t].
  - injection T as <-. apply stays, (same_variables c); auto using with_fact_true, derive_true.
  - destruct (at_least_zero _) eqn:S; [injection T as <-|easy].
    apply stays, (same_variables c); auto 6 using confine_true, narrowed_true, at_least_zero_true, derive_true.
  - set (p := fst _) in T. destruct (below _ p) eqn:P; [injection T as <-|easy].
    apply (new_variable c _ x (eval x p)); try easy. intros y A Y E. apply with_fact_true.
    + apply with_domain_true; [easy|]. rewrite Y.
      apply member_domain_of; [apply grid_for_true|apply inside_bounds]; apply D.
    + unfold true_at. cbn [fst snd]. real. rewrite (eval_below _ x y p P A). simpl. lra.
  - set (p := fst _) in T. destruct (below _ p) eqn:P; [injection T as <-|easy].
    destruct (archimed (eval x p)). apply (new_variable c _ x (IZR (up (eval x p) - 1))); try easy. intros y A Y E.
    apply with_fact_true; [apply with_fact_true|].
    + apply with_domain_true; [easy|]. rewrite Y. apply member_domain_of; [apply on_integers, integer_IZR|easy].
    + unfold true_at. cbn [fst snd]. real. rewrite (eval_below _ x y p P A). simpl. lra.
    + unfold true_at. cbn [fst snd]. real. rewrite (eval_below _ x y p P A). simpl. lra.
  - rewrite (true_is_possible x) in T; [easy|apply D|now apply derive_true].
Qed.

(** ** Proofs

    The rest of a proof is a function, so that it is read only when its turn comes and never held whole.

    [Split] considers t ≥ 0 and t < 0 in turn. It then goes on from the context before the split, which is void if both
    cases are, and in which the [joined] variables are confined to what either case has found. *)

Inductive proof :=
| Done
| Step (s : step) (rest : unit -> proof)
| Split (key : Z) (t : term) (first second : unit -> proof) (joined : unit -> list Z) (rest : unit -> proof).

Definition either (a b : context) (v : Z) : interval :=
  let I := ends (domain_at a v) in let J := ends (domain_at b v) in
  if void a then J else if void b then I else hull I J.

Definition join (a b : context) (variables : list Z) (c : context) : context :=
  fold_right (fun v c' => if (v <? size c)%Z then confine v (either a b v) c' else c')
    (with_void (void a && void b) c) variables.

Fixpoint run (p : proof) (c : context) : option context :=
  match p with
  | Done => Some c
  | Step s rest => match take s c with Some c => run (rest tt) c | None => None end
  | Split key t first second joined rest =>
      let h := fst (derive c t) in
      if void c || below (size c) h then
        match run (first tt) (with_fact key (h, NonNegative) c) with
        | Some a =>
            match run (second tt) (with_fact key (scale (-1) h, Positive) c) with
            | Some b => let c := join a b (joined tt) c in run (rest tt) c
            | None => None
            end
        | None => None
        end
      else None
  end.

Lemma join_size a b variables c : size (join a b variables c) = size c.
Proof. induction variables as [|v l IH]; simpl; [easy|]. now destruct (v <? size c)%Z. Qed.

Lemma join_true a b variables c x z : holds c x -> agree (size c) x z -> describes a z \/ describes b z ->
  holds (join a b variables c) x.
Proof.
  intros H A side. apply (same_variables c); [apply join_size|easy|]. intros y Y D.
  induction variables as [|v l IH]; simpl.
  - destruct D. split; auto. simpl. destruct side as [[->]|[->]]; auto using andb_false_r.
  - destruct (Z.ltb_spec v (size c)); [|easy]. apply confine_true; [easy|]. rewrite Y, <- A by easy. unfold either.
    destruct side as [[-> B]|[-> B]].
    + destruct (void b); [|apply inside_hull; left]; apply B.
    + destruct (void a); [|apply inside_hull; right]; apply B.
Qed.

Lemma leads_further c c' c'' x : leads_to c c' x -> (forall y, holds c' y -> leads_to c' c'' y) -> leads_to c c'' x.
Proof.
  intros (S & y & A & H) K. destruct (K y H) as (S' & z & A' & H'). split; [lia|]. exists z. split; [|easy].
  intros v V. rewrite A', A; auto; lia.
Qed.

Theorem run_sound p : forall c c' x, run p c = Some c' -> holds c x -> leads_to c c' x.
Proof.
  induction p as [|s rest IH|key t first Hfirst second Hsecond joined rest IH]; intros c c' x R H; cbn [run] in R.
  - injection R as <-. now apply stays.
  - destruct (take s c) as [d|] eqn:T; [|easy]. eauto using leads_further, take_sound.
  - rewrite (not_void c x (holds_describes c x H)) in R. set (h := fst _) in R. destruct (below _ h) eqn:P; [|easy].
    destruct (run (first tt) _) as [a|] eqn:A; [|easy]. destruct (run (second tt) _) as [b|] eqn:B; [|easy].
    apply (leads_further _ (join a b (joined tt) c)); [apply stays; [apply join_size|]|intro y; apply (IH tt), R].
    assert (assume : forall f, (forall y, eval y h = eval x h -> true_at y f) -> holds (with_fact key f c) x).
    { intros f F. apply (same_variables c); eauto using with_fact_true, eval_below. }
    destruct (Rle_lt_dec 0 (eval x h)).
    + destruct (Hfirst _ _ _ x A) as (_ & z & Z & K); [apply assume; unfold true_at; simpl; intros; lra|].
      apply (join_true _ _ _ _ _ z); auto using holds_describes.
    + destruct (Hsecond _ _ _ x B) as (_ & z & Z & K);
        [apply assume; unfold true_at; cbn [fst snd]; intros; real; simpl; lra|].
      apply (join_true _ _ _ _ _ z); auto using holds_describes.
Qed.

Definition refutes (p : proof) (c : context) : bool := match run p c with Some c => void c | None => false end.

Theorem refutes_sound p c x : refutes p c = true -> ~ holds c x.
Proof.
  unfold refutes. destruct (run p c) as [c'|] eqn:R; [|easy]. intros V H.
  destruct (run_sound p c c' x R H) as (_ & y & _ & []%holds_describes). congruence.
Qed.
