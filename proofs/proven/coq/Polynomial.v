(** * Polynomials in Horner's form

    [Horner v p q] is x_v·p + q. The operations keep the greatest variable outermost, so that like terms meet and
    cancel. No lemma depends on that order. *)

Require Import Numbers.

Inductive poly := Con (c : Q) | Horner (v : Z) (p q : poly).

Fixpoint eval (x : Z -> R) (p : poly) : R :=
  match p with Con c => c | Horner v p q => x v * eval x p + eval x q end.

Definition zero : poly := Con 0.
Definition var (v : Z) : poly := Horner v (Con 1) zero.
Definition vanishes (p : poly) : bool := match p with Con c => is_zero c | _ => false end.
Definition node (v : Z) (p q : poly) : poly := if vanishes p then q else Horner v p q.

Fixpoint add (a : poly) : poly -> poly := fix add_a b :=
  match a, b with
  | Con c, Con d => Con (qadd c d)
  | Con c, Horner w r s => if is_zero c then b else Horner w r (add_a s)
  | Horner v p q, Con d => if is_zero d then a else Horner v p (add q b)
  | Horner v p q, Horner w r s =>
      if (v =? w)%Z then node v (add p r) (add q s)
      else if (w <=? v)%Z then Horner v p (add q b) else Horner w r (add_a s)
  end.

Fixpoint scale_all (c : Q) (p : poly) : poly :=
  match p with
  | Con d => if is_zero d then p else Con (c * d)
  | Horner v p q => Horner v (scale_all c p) (scale_all c q)
  end.
Definition scale (c : Q) (p : poly) : poly := if is_zero c then zero else if qeq c 1 then p else scale_all c p.
Definition sub (a b : poly) : poly := add a (scale (-1) b).

(** A long sum is gathered in a pile, like a binary counter: only partial sums of about one length are added to each
    other. A polynomial that can simply be put in front of the latest one does not count. *)
Definition pile := list (option poly).
Definition goes_in_front (a b : poly) : bool :=
  match a, b with Horner v _ q, Horner w _ _ => vanishes q && (w <? v)%Z | _, _ => false end.
Fixpoint carry (a : poly) (s : pile) : pile :=
  match s with [] => [Some a] | None :: s => Some a :: s | Some b :: s => None :: carry (add a b) s end.
Definition pile_up (s : pile) (a : poly) : pile :=
  match s with Some b :: rest => if goes_in_front a b then Some (add a b) :: rest else carry a s | _ => carry a s end.
Definition settle (s : pile) : poly :=
  fold_left (fun sum a => match a with Some a => add sum a | None => sum end) s zero.
Definition total (l : list poly) : poly := match l with [a] => a | _ => settle (fold_left pile_up l []) end.

(** Multiplication, substitution and reduction all rebuild a polynomial, each with its own reading of a constant and
    of a product with a variable. *)
Section Rebuild.
Variables (constant : Q -> poly) (times : Z -> poly -> poly).
Fixpoint summands (p : poly) (earlier : list poly) : list poly :=
  match p with
  | Con c => constant c :: earlier
  | Horner v p q => summands q (times v (total (summands p [])) :: earlier)
  end.
Definition rebuild (p : poly) : poly := total (summands p []).
End Rebuild.

Fixpoint times_var (v : Z) (b : poly) : poly :=
  match b with
  | Con _ => node v b zero
  | Horner w r s => if (w <=? v)%Z then Horner v b zero else Horner w (times_var v r) (times_var v s)
  end.
Definition mul (a b : poly) : poly := rebuild (fun c => scale c b) times_var a.
Definition substitute (image : Z -> poly) : poly -> poly := rebuild Con (fun v => mul (image v)).

(** Σ c_v·x_v over rising variables. *)
Definition linear (variables : list Z) (c : Z -> Q) : poly :=
  fold_left (fun p v => node v (Con (c v)) p) variables zero.

Definition of_terms (f : polynomial) : poly :=
  total (map (fun '(c, factors) => fold_right times_var (Con c) factors) f).

(** Whether it has only variables below [n]. *)
Fixpoint below (n : Z) (p : poly) : bool :=
  match p with Con _ => true | Horner v p q => (v <? n)%Z && below n p && below n q end.

Section Values.
Variable x : Z -> R.
Notation "⟦ p ⟧" := (eval x p).

Lemma eval_con c : ⟦Con c⟧ = c.
Proof. easy. Qed.

Lemma eval_zero : ⟦zero⟧ = 0.
Proof. apply whole_value. Qed.

Lemma eval_var v : ⟦var v⟧ = x v.
Proof. simpl. real. ring. Qed.

Lemma eval_node v p q : ⟦node v p q⟧ = x v * ⟦p⟧ + ⟦q⟧.
Proof.
  destruct p as [c|]; [|easy]. unfold node, vanishes. destruct (is_zero c) eqn:C; [|easy].
  simpl. rewrite (is_zero_true _ C). ring.
Qed.

Ltac if_zero c := let C := fresh in destruct (is_zero c) eqn:C; [apply is_zero_true in C|].

Lemma eval_add a : forall b, ⟦add a b⟧ = ⟦a⟧ + ⟦b⟧.
Proof.
  induction a as [c|v p Hp q Hq]; induction b as [d|w r _ s Hs]; simpl in *.
  - apply qadd_value.
  - if_zero c; simpl; lra.
  - if_zero d; simpl; rewrite ?Hq; simpl; lra.
  - destruct (Z.eqb_spec v w) as [->|_]; [|destruct (w <=? v)%Z]; rewrite ?eval_node; simpl;
      rewrite ?Hp, ?Hq; simpl; lra.
Qed.

Lemma eval_scale c p : ⟦scale c p⟧ = c * ⟦p⟧.
Proof.
  unfold scale. if_zero c; [rewrite eval_zero; nra|]. compare; [real; nra|].
  induction p as [d|v p Hp q Hq]; simpl; [if_zero d; simpl; real; nra|]. rewrite Hp, Hq. ring.
Qed.

Lemma eval_sub a b : ⟦sub a b⟧ = ⟦a⟧ - ⟦b⟧.
Proof. unfold sub. rewrite eval_add, eval_scale. real. ring. Qed.

Lemma eval_settle s : ⟦settle s⟧ = ∑ a ∈ s, match a with Some a => ⟦a⟧ | None => 0 end.
Proof.
  unfold settle. rewrite <- (Rplus_0_l (sum _ _)), <- eval_zero at 1. generalize zero.
  induction s as [|[a|] s IH]; intro p; simpl; rewrite ?IH, ?eval_add; ring.
Qed.

Lemma eval_pile_up s a : ⟦settle (pile_up s a)⟧ = ⟦settle s⟧ + ⟦a⟧.
Proof.
  assert (carried : forall s a, ⟦settle (carry a s)⟧ = ⟦settle s⟧ + ⟦a⟧).
  { setoid_rewrite eval_settle. induction s0 as [|[b|] s0 IH]; intro c; simpl; rewrite ?IH, ?eval_add; ring. }
  destruct s as [|[b|] s]; cbn [pile_up]; auto. destruct (goes_in_front a b); auto.
  rewrite !eval_settle. simpl. rewrite eval_add. ring.
Qed.

Lemma eval_total l : ⟦total l⟧ = ∑ p ∈ l, ⟦p⟧.
Proof.
  assert (piled : forall l s, ⟦settle (fold_left pile_up l s)⟧ = ⟦settle s⟧ + ∑ p ∈ l, ⟦p⟧).
  { induction l0 as [|a l0 IH]; intro s; simpl; rewrite ?IH, ?eval_pile_up; ring. }
  destruct l as [|a [|b l]]; unfold total; rewrite ?piled, ?eval_settle; simpl; ring.
Qed.

Lemma eval_rebuild (constant : Q -> poly) times y t p :
  (forall c, ⟦constant c⟧ = c * t) -> (forall v q, ⟦times v q⟧ = y v * ⟦q⟧) ->
  ⟦rebuild constant times p⟧ = eval y p * t.
Proof.
  intros C T. enough (forall l, ∑ q ∈ summands constant times p l, ⟦q⟧ = eval y p * t + ∑ q ∈ l, ⟦q⟧) as H.
  { unfold rebuild. rewrite eval_total, H. simpl. ring. }
  induction p as [c|v p Hp q Hq]; intro l; cbn [summands]; rewrite ?Hq; cbn [sum fold_right eval].
  - now rewrite C.
  - rewrite T, eval_total, Hp. unfold sum. simpl. ring.
Qed.

Lemma eval_times_var v b : ⟦times_var v b⟧ = x v * ⟦b⟧.
Proof.
  induction b as [c|w r Hr s Hs]; cbn [times_var]; [rewrite eval_node, eval_zero; ring|].
  destruct (w <=? v)%Z; simpl; rewrite ?Hr, ?Hs; real; ring.
Qed.

Lemma eval_mul a b : ⟦mul a b⟧ = ⟦a⟧ * ⟦b⟧.
Proof. apply eval_rebuild; auto using eval_scale, eval_times_var. Qed.

Lemma eval_substitute image y p : (forall v, ⟦image v⟧ = y v) -> ⟦substitute image p⟧ = eval y p.
Proof.
  intro H. unfold substitute. rewrite (eval_rebuild _ _ y 1); intros; rewrite ?eval_mul, ?H; simpl; ring.
Qed.

Lemma eval_linear variables c : ⟦linear variables c⟧ = ∑ v ∈ variables, c v * x v.
Proof.
  enough (forall p, ⟦fold_left (fun p v => node v (Con (c v)) p) variables p⟧ = ⟦p⟧ + ∑ v ∈ variables, c v * x v) as H.
  { unfold linear. rewrite H, eval_zero. ring. }
  induction variables as [|v l IH]; intro p; simpl; rewrite ?IH, ?eval_node; simpl; ring.
Qed.

Lemma eval_of_terms f : ⟦of_terms f⟧ = value f x.
Proof.
  unfold of_terms. rewrite eval_total, sum_map. termwise [c factors] _.
  induction factors as [|v l IH]; simpl; rewrite ?eval_times_var, ?IH; ring.
Qed.
End Values.

#[export] Hint Rewrite eval_zero eval_con eval_var eval_node eval_add eval_scale eval_sub eval_total eval_mul
  eval_linear eval_of_terms : real.
Global Opaque total settle pile_up.

Definition agree (n : Z) (x y : Z -> R) : Prop := forall v, (v < n)%Z -> y v = x v.

Lemma eval_below n x y p : below n p = true -> agree n x y -> eval y p = eval x p.
Proof.
  intros B A. induction p as [c|v p Hp q Hq]; [easy|]. simpl in *.
  rewrite !andb_true_iff, Z.ltb_lt in B. now rewrite A, Hp, Hq.
Qed.
