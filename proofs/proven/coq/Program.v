(** * Programs: the one form in which the kernel meets a problem of any class *)

Require Import Numbers Table Polynomial Interval Box Fact Kernel.

Record program := {
  count : Z;                      (** of its variables *)
  domain_for : Z -> domain;
  cost : poly;
  conditions : list fact;
  excludes : Z -> Z -> bool
}.

Record admits (P : program) (y : Z -> R) : Prop := {
  in_domains : forall v, (0 <= v < count P)%Z -> member (domain_for P v) (y v);
  meets_conditions : Forall (true_at y) (conditions P);
  meets_pairs : forall i j, (0 <= i < count P)%Z -> (0 <= j < count P)%Z -> excludes P i j = true -> y i * y j = 0
}.

(** A program stands for a problem if it takes every value that the problem takes. *)
Definition stands_for (P : program) (Q : problem) : Prop :=
  forall x v, solves Q x v -> exists y, admits P y /\ eval y (cost P) = v.

(** What holds of a solution that breaks the claim. *)
Definition denial (f : poly) (c : claim) : fact :=
  match c with
  | AtLeast b => (sub (Con b) f, Positive)
  | AtMost b => (sub f (Con b), Positive)
  | Infeasible => (f, Unknown)
  end.

Fixpoint numbered {A} (k : Z) (l : list A) : list (Z * A) :=
  match l with [] => [] | a :: l => (k, a) :: numbered (k + 1) l end.

Lemma in_numbered {A} j (a : A) l : forall k, In (j, a) (numbered k l) -> In a l.
Proof. induction l; simpl; intros k H; [easy|]. destruct H as [[= _ ->]|]; eauto. Qed.

(** A list as a function. *)
Definition entries {A} (default : A) (l : list A) : Z -> A := get default (table_of (numbered 0 l)).

(** The denial has the key 0, and the conditions follow it. *)
Definition start (P : program) (c : claim) : context :=
  let n := count P in
  let in_use v := (0 <=? v)%Z && (v <? n)%Z in
  let checked (f : fact) := if below n (fst f) then f else no_fact in
  {| size := n;
     domains := table_of (map (fun v => (v, domain_for P v)) (indices n));
     facts := table_of (numbered 0 (map checked (denial (cost P) c :: conditions P)));
     exclusive := fun i j => in_use i && in_use j && excludes P i j;
     void := false |}.

Lemma start_holds P c y : admits P y -> true_at y (denial (cost P) c) -> holds (start P c) y.
Proof.
  intros [D C E] N z A. simpl in A. split.
  - easy.
  - intro v. apply (table_of_all (fun v d => member d (z v))); [easy|].
    intros k d (j & [= <- <-] & J%in_indices)%in_map_iff. rewrite A by apply J. now apply D.
  - apply (table_of_all (fun _ => true_at z)); [intro; apply no_fact_true|].
    intros k g (f & <- & F)%in_numbered%in_map_iff. destruct (below _ _) eqn:B; [|apply no_fact_true].
    unfold true_at. rewrite (eval_below _ y z _ B A). rewrite Forall_forall in C.
    destruct F as [<-|F]; [easy|now apply C].
  - cbn [start exclusive]. intros i j. rewrite !andb_true_iff, !Z.leb_le, !Z.ltb_lt. intros [[I J] X].
    rewrite !A by easy. now apply E.
Qed.

Theorem program_sound P Q c p : stands_for P Q -> refutes p (start P c) = true -> true_of Q c.
Proof.
  intros S R x v (y & Y & <-)%S.
  assert (N : ~ true_at y (denial (cost P) c)) by (intro N; now apply (refutes_sound _ _ y R), start_holds).
  unfold true_at in N. destruct c; cbn [denial fst snd has_sign obeys] in *; real; lra.
Qed.
