(* The elaborator's text, from the standard input. elaborator/terms.py writes the same grammar.

   The theorems hold for any value of Coq's types, and two things here are TRUSTED to make it one. [number] refuses a
   denominator that is not positive. The only functions that read on when called are the parts of a proof, and the
   kernel's [run] calls each of those at most once. Any other mistake can only lose a proof. *)

module Big = Z
open Proven

exception Unreadable

let buffer = Bytes.create 65536
let position = ref 0
let filled = ref 0

let peek () =
  if !position = !filled then (position := 0; filled := input stdin buffer 0 (Bytes.length buffer));
  if !filled = 0 then raise Unreadable;
  Bytes.get buffer !position

let rec upcoming () = match peek () with ' ' | '\n' -> incr position; upcoming () | c -> c
let tag () = let c = upcoming () in incr position; c

(* Its digits are taken 18 at a time. *)
let integer () =
  let rec digits high low scale =
    match peek () with
    | '0' .. '9' as c when scale < 1_000_000_000_000_000_000 ->
        incr position; digits high ((10 * low) + Char.code c - 48) (10 * scale)
    | c ->
        if scale = 1 then raise Unreadable;
        let n = Big.add (Big.mul high (Big.of_int scale)) (Big.of_int low) in
        if '0' <= c && c <= '9' then digits n 0 1 else n in
  if upcoming () = '-' then (incr position; Big.neg (digits Big.zero 0 1)) else digits Big.zero 0 1

let zero = { qnum = Big.zero; qden = Big.one }

let number () =
  let qnum = integer () in
  let qden = if peek () = '/' then (incr position; integer ()) else Big.one in
  if Big.sign qden <= 0 then raise Unreadable;
  { qnum; qden }

let list item () =
  let rec go items = if upcoming () = ']' then (incr position; List.rev items) else go (item () :: items) in
  if tag () <> '[' then raise Unreadable;
  go []

let both first second () = let a = first () in a, second ()
let option item () = if upcoming () = '_' then (incr position; None) else Some (item ())
let indexed default item () = entries default (list item ())
let vector = indexed zero number
let matrix = indexed (fun _ -> zero) vector

let poly () =
  match tag () with
  | 'c' -> Con (number ())
  | 'l' ->
      let c = number () in
      List.fold_left (fun p (v, c) -> node v (Con c) p) (Con c) (list (both integer number) ())
  | 'p' -> of_terms (list (both number (list integer)) ())
  | _ -> raise Unreadable

let rec plan () =
  match tag () with
  | '$' -> let p = poly () in Cost (p, list integer ())
  | '?' -> let key = integer () in Condition (key, list integer ())
  | '&' -> let a = plan () in Both (a, plan ())
  | '~' -> let group = integer () in Forget (group, plan ())
  | _ -> raise Unreadable

let rec term () =
  match upcoming () with
  | 'c' | 'l' | 'p' -> Literal (poly ())
  | '[' -> Sum (list term ())
  | _ -> (
      match tag () with
      | 'K' -> Known (integer ())
      | 'X' -> let i = integer () in Pair (i, integer ())
      | '*' -> let a = term () in Product (a, term ())
      | 'S' -> Square (term ())
      | 'G' -> let w = integer () in Gram (w, list (list (both poly (list integer))) ())
      | 'C' -> Consecutive (term ())
      | 'O' -> Round (term ())
      | 'E' -> Evident (term ())
      | 'R' -> Reduce (term ())
      | 'A' -> Replace (term ())
      | 'M' -> let groups = list (both integer (both (list integer) (list integer))) () in Minimum (groups, plan ())
      | _ -> raise Unreadable)

let steps = ref 0
let steps_read () = !steps

let rec proof () =
  incr steps;
  match tag () with
  | '.' -> Done
  | '=' -> let key = integer () in Step (Let (key, term ()), proof)
  | '<' | '>' as side ->
      let v = integer () in let limit = number () in
      Step (Narrow (v, side = '<', limit, term ()), proof)
  | 'D' -> let key = integer () in let t = term () in Step (Define (key, t, option (both number number) ()), proof)
  | 'F' -> let lower = integer () in let upper = integer () in Step (Floor (lower, upper, term ()), proof)
  | '!' -> Step (Refute (term ()), proof)
  | '|' -> let key = integer () in Split (key, term (), proof, proof, list integer, proof)
  | _ -> raise Unreadable

let classes () =
  let facility_count = integer () in let location_count = integer () in
  let facility = indexed Big.zero integer () in let location = indexed Big.zero integer () in
  let flow = matrix () in let distance = matrix () in
  { facility_count; location_count; facility; location; flow; distance; charge = matrix () }

let spectra () =
  let rank = integer () in
  let alpha = vector () in let beta = vector () in let row_price = vector () in let column_price = vector () in
  let left_basis = matrix () in let right_basis = matrix () in let tangent = matrix () in let left_mean = vector () in
  { rank; alpha; beta; row_price; column_price; left_basis; right_basis; tangent; left_mean; right_mean = vector () }

let lattice () =
  let stride = number () in let first_entry = number () in let second_entry = number () in
  { stride; first_entry; second_entry; height = number () }

let argument () =
  match tag () with
  | 'd' -> Directly (proof ())
  | 'k' -> let k = classes () in ByClasses (k, proof ())
  | 'v' -> let prices = vector () in let s = option spectra () in ByPrices (prices, s, lattice ())
  | _ -> raise Unreadable

let enclosure () =
  let rows = indexed [] (list (both integer number)) in
  let rate = number () in let reach = number () in let radius = vector () in
  let equation = indexed (Con zero) poly () in
  let newton = rows () in let inverse = rows () in
  { rate; reach; radius; equation; newton; inverse; multiples = rows () }
