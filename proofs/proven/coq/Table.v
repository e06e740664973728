(** * Tables with integer keys

    A digital search tree: the bits of a key, from the lowest, spell the path on which it is found. *)

Require Import Numbers.
Local Open Scope Z_scope.

Section Table.
Context {A : Type}.

Inductive table := Empty | Entry (key : Z) (a : A) (even odd : table).

Fixpoint find (default : A) (k bits : Z) (t : table) : A :=
  match t with
  | Empty => default
  | Entry j a even odd =>
      if k =? j then a
      else let rest := Z.shiftr bits 1 in
           if bits =? rest + rest then find default k rest even else find default k rest odd
  end.

Fixpoint insert (k bits : Z) (a : A) (t : table) : table :=
  match t with
  | Empty => Entry k a Empty Empty
  | Entry j b even odd =>
      if k =? j then Entry k a even odd
      else let rest := Z.shiftr bits 1 in
           if bits =? rest + rest then Entry j b (insert k rest a even) odd else Entry j b even (insert k rest a odd)
  end.

Definition get (default : A) (t : table) (k : Z) : A := find default k k t.
Definition set (k : Z) (a : A) (t : table) : table := insert k k a t.

Lemma find_inserted d k a t : forall bits, find d k bits (insert k bits a t) = a.
Proof.
  induction t as [|j b even ? odd ?]; intro bits; cbn [find insert]; [now rewrite Z.eqb_refl|].
  destruct (k =? j) eqn:K; [|destruct (bits =? _) eqn:B]; cbn [find]; now rewrite ?Z.eqb_refl, ?K, ?B.
Qed.

Lemma find_other d k a i t : i <> k -> forall bits bits', find d i bits (insert k bits' a t) = find d i bits t.
Proof.
  intros N%Z.eqb_neq. induction t as [|j b even He odd Ho]; intros bits bits'; cbn [find insert].
  - rewrite N. now destruct (bits =? _).
  - destruct (Z.eqb_spec k j) as [<-|_]; [|destruct (bits' =? _)]; cbn [find]; now rewrite ?N, ?He, ?Ho.
Qed.

Lemma get_set d k a t i : get d (set k a t) i = if i =? k then a else get d t i.
Proof. destruct (Z.eqb_spec i k) as [->|N]; [apply find_inserted|now apply find_other]. Qed.

Definition table_of (entries : list (Z * A)) : table := fold_left (fun t '(k, a) => set k a t) entries Empty.

(** What holds of the default and of the entries holds of all that the table returns. *)
Lemma table_of_all (P : Z -> A -> Prop) d entries :
  (forall k, P k d) -> (forall k a, In (k, a) entries -> P k a) -> forall k, P k (get d (table_of entries) k).
Proof.
  intro D. change (forall k, P k (get d Empty k)) in D. unfold table_of. revert D. generalize Empty.
  induction entries as [|[j a] entries IH]; simpl; intros t T H; auto.
  apply IH; auto. intro k. rewrite get_set. destruct (Z.eqb_spec k j) as [->|_]; auto.
Qed.
End Table.
Arguments table : clear implicits.
Global Arguments get : simpl never.

(** A function whose values at 0, …, n − 1 are computed only once. *)
Definition stored {A} (n : Z) (f : Z -> A) : Z -> A :=
  let t := table_of (map (fun k => (k, Some (f k))) (indices n)) in
  fun k => match get None t k with Some a => a | None => f k end.

Lemma stored_same {A} n (f : Z -> A) k : stored n f k = f k.
Proof.
  unfold stored. apply (table_of_all (fun k a => match a with Some a => a | None => f k end = f k)); [easy|].
  now intros j a (i & [= <- <-] & _)%in_map_iff.
Qed.

(** A test for membership in a list of pairs. *)
Definition relation_of (pairs : list (Z * Z)) : table (table bool) :=
  fold_right (fun '(i, j) t => set i (set j true (get Empty t i)) t) Empty pairs.
Definition related (t : table (table bool)) (i j : Z) : bool := get false (get Empty t i) j.

Lemma related_iff pairs i j : related (relation_of pairs) i j = true <-> In (i, j) pairs.
Proof.
  unfold related. induction pairs as [|[k l] pairs IH]; simpl; [easy|]. rewrite get_set, <- IH.
  destruct (Z.eqb_spec i k) as [->|]; [rewrite get_set; destruct (Z.eqb_spec j l) as [->|]|]; intuition congruence.
Qed.
