(** * The least value of a sum of polynomials in discrete variables, by tables

    The variables come in groups, and a group is in one of a list of states. A table is a decision tree on the states
    of some groups, and its entry at a point is a lower bound on some quantity there. Tables can be added up, and a
    group can be forgotten by taking the least entry over its states. *)

Require Import Numbers Table Polynomial Interval Box Fact.

(** ** States *)

Definition state := list (Z * Q).

Definition put_in (s : state) : poly -> poly :=
  substitute (fun v => match List.find (fun '(w, _) => (w =? v)%Z) s with Some (_, c) => Con c | None => var v end).

(** All choices of values for these variables, but for some that break a condition. *)
Fixpoint states_of (B : box) (variables : list Z) (conditions : list fact) : list state :=
  if existsb (impossible B) conditions then []
  else match variables with
       | [] => [[]]
       | v :: rest =>
           let with_value c := states_of B rest (map (fun '(p, s) => (put_in [(v, c)] p, s)) conditions) in
           match members (get free B v) with
           | Some values => flat_map (fun c => map (cons (v, c)) (with_value c)) values
           | None => [[]]
           end
       end.

(** ** Tables *)

(** [Never] is +∞ and [Any] is −∞. [Ask g i yes no] asks whether group [g] is in its state [i]. *)
Inductive tree := Least (bound : Z) | Never | Any | Ask (group index : Z) (yes no : tree).

Definition entry_sum (a b : tree) : tree :=
  match a, b with Least m, Least n => Least (m + n) | Never, _ | _, Never => Never | _, _ => Any end.
Definition entry_min (a b : tree) : tree :=
  match a, b with Least m, Least n => if (m <=? n)%Z then a else b | Never, c | c, Never => c | _, _ => Any end.

(** Entry by entry. The questions about earlier groups stay on top. *)
Fixpoint zip (op : tree -> tree -> tree) (a : tree) : tree -> tree := fix zip_a b :=
  match a, b with
  | Ask g i y n, Ask h j y' n' =>
      if (g =? h)%Z && (i =? j)%Z then Ask g i (zip op y y') (zip op n n')
      else if (g <=? h)%Z then Ask g i (zip op y b) (zip op n b) else Ask h j (zip_a y') (zip_a n')
  | Ask g i y n, _ => Ask g i (zip op y b) (zip op n b)
  | _, Ask h j y' n' => Ask h j (zip_a y') (zip_a n')
  | _, _ => op a b
  end.

Fixpoint forget (group : Z) (t : tree) : tree :=
  match t with Ask g _ y n => if (g =? group)%Z then zip entry_min y (forget group n) else t | _ => t end.

Definition ask (g i : Z) (y n : tree) : tree :=
  match y, n with Least a, Least b => if (a =? b)%Z then y else Ask g i y n | _, _ => Ask g i y n end.

(** No question is needed for the last state. *)
Fixpoint by_states (g i : Z) (l : list state) (f : state -> tree) : tree :=
  match l with [] => Never | [s] => f s | s :: l => ask g i (f s) (by_states g (i + 1) l f) end.

(** A plan says which tables to make, and in which order to add and forget. A scope is a list of groups. *)
Inductive plan :=
| Cost (p : poly) (scope : list Z)
| Condition (key : Z) (scope : list Z)
| Both (a b : plan)
| Forget (group : Z) (a : plan).

Fixpoint costs (a : plan) (others : list poly) : list poly :=
  match a with
  | Cost p _ => p :: others
  | Condition _ _ => others
  | Both a b => costs a (costs b others)
  | Forget _ a => costs a others
  end.

Section Plans.
Variables (B : box) (facts : Z -> fact) (states : Z -> list state).

Fixpoint tabulate (entry : poly -> tree) (scope : list Z) (p : poly) : tree :=
  match scope with
  | [] => entry p
  | g :: scope => by_states g 0 (states g) (fun s => tabulate entry scope (put_in s p))
  end.

Definition cost_entry (p : poly) : tree := match fst (bounds B p) with Some l => Least (Qfloor l) | None => Any end.
Definition condition_entry (s : sign) (p : poly) : tree := if impossible B (p, s) then Never else Least 0.

Fixpoint table_of_plan (a : plan) : tree :=
  match a with
  | Cost p scope => tabulate cost_entry scope p
  | Condition key scope => tabulate (condition_entry (snd (facts key))) scope (fst (facts key))
  | Both a b => let first := table_of_plan a in let second := table_of_plan b in zip entry_sum first second
  | Forget g a => forget g (table_of_plan a)
  end.

(** The sum of the plan's costs is at least its minimum. *)
Definition outcome (a : plan) : fact :=
  match table_of_plan a with
  | Least m => (sub (total (costs a [])) (Con (inject_Z m)), NonNegative)
  | Never => (Con (-1), NonNegative)
  | _ => no_fact
  end.
End Plans.

(** A group is its number, its variables, and the keys of the conditions that thin out its states. *)
Definition group : Type := Z * (list Z * list Z).

Definition minimum (B : box) (facts : Z -> fact) (groups : list group) (a : plan) : fact :=
  let states := table_of (map (fun '(g, (variables, keys)) => (g, states_of B variables (map facts keys))) groups) in
  outcome B facts (get [[]] states) a.

(** ** Why that is true *)

Section Truth.
Variables (x : Z -> R) (B : box) (facts : Z -> fact).
Hypotheses (inside_box : in_box B x) (facts_true : forall k, true_at x (facts k)).

Definition is_in (s : state) : bool := forallb (fun '(v, c) => if Req_EM_T (x v) (Q2R c) then true else false) s.

Lemma eval_put_in s p : is_in s = true -> eval x (put_in s p) = eval x p.
Proof.
  intro S. apply eval_substitute. intro v. destruct (List.find _ s) as [[w c]|] eqn:F; [|apply eval_var].
  apply find_some in F as [I ->%Z.eqb_eq]. eapply forallb_forall in S; [|exact I]. simpl in *.
  now destruct (Req_EM_T _ _).
Qed.

Lemma states_complete variables : forall conditions, Forall (true_at x) conditions ->
  exists s, In s (states_of B variables conditions) /\ is_in s = true.
Proof.
  assert (possible : forall l, Forall (true_at x) l -> existsb (impossible B) l = false).
  { induction 1; simpl; [easy|]. now rewrite (true_is_possible x). }
  induction variables as [|v rest IH]; intros conditions C; cbn [states_of]; rewrite possible by easy;
    [|destruct (members _) as [values|] eqn:M]; try (exists []; simpl; now auto).
  destruct (members_complete _ _ _ (inside_box v) M) as (c & I & V).
  assert (here : is_in [(v, c)] = true) by (simpl; now destruct (Req_EM_T _ _)).
  destruct (IH (map (fun '(p, s) => (put_in [(v, c)] p, s)) conditions)) as (s & S & X).
  - apply Forall_map. eapply Forall_impl; [|exact C]. intros [p s]. unfold true_at. cbn [fst snd].
    now rewrite eval_put_in.
  - exists ((v, c) :: s). split; [apply in_flat_map; eauto using in_map|]. simpl. now destruct (Req_EM_T _ _).
Qed.

Section Tables.
Variable states : Z -> list state.
Hypothesis complete : forall g, exists s, In s (states g) /\ is_in s = true.

Definition answer (g i : Z) : bool := is_in (nth (Z.to_nat i) (states g) []).

(** The table's entry at x is at most t. *)
Fixpoint under (a : tree) (t : R) : Prop :=
  match a with
  | Least m => IZR m <= t
  | Never => False
  | Any => True
  | Ask g i y n => if answer g i then under y t else under n t
  end.

Ltac answers := repeat match goal with |- context [answer ?g ?i] => destruct (answer g i) end.

Lemma under_sum s t a : forall b, under a s -> under b t -> under (zip entry_sum a b) (s + t).
Proof.
  induction a as [m| | |g i y Hy n Hn]; induction b as [k| | |h j y' Hy' n' Hn']; simpl in *; real;
    try (answers; auto; lra).
  specialize (Hy (Ask h j y' n')) as Ky. specialize (Hn (Ask h j y' n')) as Kn. simpl in Ky, Kn. revert Ky Kn Hy' Hn'.
  destruct (Z.eqb_spec g h) as [<-|_], (Z.eqb_spec i j) as [<-|_], (g <=? _)%Z; simpl; answers; auto.
Qed.

Lemma under_min t a : forall b, under a t \/ under b t -> under (zip entry_min a b) t.
Proof.
  induction a as [m| | |g i y Hy n Hn]; induction b as [k| | |h j y' Hy' n' Hn']; simpl in *;
    try (answers; now intuition).
  - destruct (Z.leb_spec m k) as [H%IZR_le|H%IZR_lt]; simpl; lra.
  - specialize (Hy (Ask h j y' n')) as Ky. specialize (Hn (Ask h j y' n')) as Kn. simpl in Ky, Kn. revert Ky Kn Hy' Hn'.
    destruct (Z.eqb_spec g h) as [<-|_], (Z.eqb_spec i j) as [<-|_], (g <=? _)%Z; simpl; answers; auto.
Qed.

Lemma under_forget g a t : under a t -> under (forget g a) t.
Proof.
  induction a as [| | |h i y _ n IH]; try easy. cbn [forget]. destruct (h =? g)%Z; [|easy].
  simpl. intro H. apply under_min. destruct (answer h i); auto.
Qed.

Lemma under_ask g i y n t : under (Ask g i y n) t -> under (ask g i y n) t.
Proof.
  destruct y as [a| | |], n as [b| | |]; try easy. simpl. destruct (Z.eqb_spec a b) as [->|_]; simpl; now answers.
Qed.

Lemma under_by_states g f t : (forall s, is_in s = true -> under (f s) t) -> under (by_states g 0 (states g) f) t.
Proof.
  intro F. enough (forall l earlier, states g = earlier ++ l -> (exists s, In s l /\ is_in s = true) ->
                     under (by_states g (Z.of_nat (length earlier)) l f) t) as H by now apply (H _ []).
  induction l as [|s [|s' l] IH]; intros earlier E (r & I & X); [easy|destruct I as [->|[]]; now apply F|].
  apply under_ask. cbn [under]. unfold answer. rewrite E, Nat2Z.id, nth_middle. destruct (is_in s) eqn:S; [auto|].
  replace (_ + 1)%Z with (Z.of_nat (length (earlier ++ [s]))) by (rewrite app_length; simpl; lia).
  apply IH; [now rewrite <- app_assoc|]. exists r. destruct I; [congruence|easy].
Qed.

Lemma under_tabulate entry t scope : forall p,
  (forall q, eval x q = eval x p -> under (entry q) t) -> under (tabulate states entry scope p) t.
Proof.
  induction scope as [|g scope IH]; intros p H; simpl; [auto|].
  apply under_by_states. intros s S. apply IH. now rewrite eval_put_in.
Qed.

Lemma sum_costs a : forall others, ∑ p ∈ costs a others, eval x p = ∑ p ∈ costs a [], eval x p + ∑ p ∈ others, eval x p.
Proof.
  induction a as [| |a Ha b Hb|]; intro others; simpl; auto; try ring. rewrite Ha, Hb, (Ha (costs b [])). ring.
Qed.

Lemma under_plan a : under (table_of_plan B facts states a) (∑ p ∈ costs a [], eval x p).
Proof.
  induction a as [p scope|key scope|a Ha b Hb|g a Ha]; cbn [table_of_plan costs].
  - apply under_tabulate. intros q E. unfold cost_entry. destruct (inside_bounds B x inside_box q) as [L _].
    destruct (fst _) as [l|]; [|easy]. pose proof (floor_below l). simpl in *. lra.
  - apply under_tabulate. intros q E. unfold condition_entry. rewrite (true_is_possible x); [simpl; lra|easy|].
    unfold true_at. simpl. rewrite E. apply facts_true.
  - rewrite sum_costs. now apply under_sum.
  - now apply under_forget.
Qed.
End Tables.

Theorem minimum_true groups a : true_at x (minimum B facts groups a).
Proof.
  unfold minimum, outcome. set (states := get [[]] _).
  assert (complete : forall g, exists s, In s (states g) /\ is_in s = true).
  { apply (table_of_all (fun _ l => exists s, In s l /\ is_in s = true)); [exists []; simpl; auto|].
    intros g l ([h [variables keys]] & [= _ <-] & _)%in_map_iff. now apply states_complete, Forall_map, Forall_forall. }
  pose proof (under_plan states complete a) as U.
  destruct (table_of_plan _ _ _ a); try apply no_fact_true; [|easy]. unfold true_at. cbn [fst snd]. real. simpl in *.
  lra.
Qed.
End Truth.
