(** * The checker, and its three theorems

    A problem, a claim and a solution come from the certificate. An [argument] and an [enclosure] come from the
    elaborator, and the theorems hold whatever they are. Statement is imported last, so that no other file can give
    its names another meaning. *)

Require Import Numbers Kernel Program Models Qap Prices Solutions Enclosure Statement.

Inductive argument :=
| Directly (p : proof)
| ByClasses (K : classes) (p : proof)
| ByPrices (price : Z -> Q) (S : option spectra) (L : lattice).

Definition check_claim (P : problem) (c : claim) (why : argument) : bool :=
  match P, why with
  | Model n variables objective rows pairs, Directly p =>
      refutes p (start (model_program n variables objective rows pairs) c)
  | MaxCut n edges, Directly p => refutes p (start (cut_program n edges) c)
  | StableSet n weight edges, Directly p => refutes p (start (stable_program n weight edges) c)
  | Clique n weight edges, Directly p => refutes p (start (clique_program n weight edges) c)
  | Qap m r A B C, ByClasses K p =>
      (0 <=? m)%Z && (m <=? r)%Z && classes_fit r (padded m m A) B (padded m r C) K &&
      refutes p (start (counting_program r K) c)
  | Qap m r A B C, ByPrices price s L =>
      (0 <=? m)%Z && (m <=? r)%Z && priced r (padded m m A) B (padded m r C) c price s L
  | _, _ => false
  end.

Definition check_solution (P : problem) (s : Z -> Q) : option Q :=
  if is_feasible P s then Some (objective_at P s) else None.

Definition check_enclosure (P : problem) (centre : Z -> Q) (E : enclosure) : option (Q * Q * Q) :=
  match P with
  | Model n variables objective rows pairs =>
      option_map (fun '(least, most) => (reach E, least, most)) (enclosed n variables objective rows pairs centre E)
  | _ => None
  end.

(** If the checker accepts a claim, the value of every feasible solution obeys it. *)
Theorem claim_is_true P c why : check_claim P c why = true -> true_of P c.
Proof.
  destruct P, why; try easy; cbn [check_claim]; rewrite ?andb_true_iff, ?Z.leb_le.
  - apply program_sound, model_stands.
  - intros [[M fit] R]. revert R. now apply program_sound, counting_stands.
  - intros [M H] x v (p & placed & ->)%squared_up; eauto using priced_sound.
  - apply program_sound, cut_stands.
  - apply program_sound, stable_stands.
  - apply program_sound, clique_stands.
Qed.

(** If it gives a value for a solution, that is feasible and has this value. *)
Theorem solution_is_feasible P s v : check_solution P s = Some v -> solves P (fun j => s j) v.
Proof. unfold check_solution. destruct (is_feasible P s) eqn:F; [|easy]. intros [= <-]. now apply is_feasible_true. Qed.

(** If it accepts an enclosure, a feasible solution is that near, and has a value in that range. *)
Theorem solution_is_near P centre E radius least most :
  check_enclosure P centre E = Some (radius, least, most) -> solved_near P centre radius least most.
Proof.
  destruct P; try easy. simpl. destruct (enclosed _ _ _ _ _ _ _) as [[l u]|] eqn:H; [|easy].
  intros [= <- <- <-]. now apply enclosed_true.
Qed.
