(* TRUSTED. The problem, the claim and the solution of a certificate, in the terms of Statement.v.
   A field that it does not know is an error, so that no part of a problem can be passed over. *)

module Big = Z
open Proven

exception Malformed of string

let fail what = raise (Malformed what)

(* JSON. A string keeps its escapes, so one with an escape is no key, word or number that is known here. *)

type json = Word of string | Text of string | Array of json list | Object of (string * json) list

let the_proof = [ "leaves"; "merge"; "presolve"; "range_steps"; "lemmas" ]

let parse channel =
  let next () =
    match input_char channel with '\000' -> fail "the file is not text" | c -> c | exception End_of_file -> '\000' in
  let ahead = ref (next ()) in
  let take () = let c = !ahead in if c = '\000' then fail "the file is cut short"; ahead := next (); c in
  let rec peek () = if String.contains " \t\r\n" !ahead then (ignore (take ()); peek ()) else !ahead in
  let expect c = if peek () <> c then fail "the file is not JSON"; ignore (take ()) in
  let buffer = Buffer.create 80 in
  let span goes_on =
    Buffer.clear buffer;
    while goes_on !ahead do
      if !ahead = '\\' then Buffer.add_char buffer (take ());
      Buffer.add_char buffer (take ())
    done;
    Buffer.contents buffer in
  let text () = expect '"'; let s = span (fun c -> c <> '"') in expect '"'; s in
  let sequence opening closing keep item =
    let rec go items =
      let items = let one = item () in if keep then one :: items else items in
      if peek () = ',' then (expect ','; go items) else List.rev items in
    expect opening;
    let items = if peek () = closing then [] else go [] in
    expect closing; items in
  let rec value ~top keep =
    match peek () with
    | '"' -> Text (text ())
    | '[' -> Array (sequence '[' ']' keep (fun () -> value ~top:false keep))
    | '{' -> Object (sequence '{' '}' keep (fun () ->
        let key = text () in
        expect ':';
        key, value ~top:false (keep && not (top && List.mem key the_proof))))
    | _ -> Word (span (function 'a' .. 'z' | '0' .. '9' | '+' | '-' | '.' | 'E' -> true | _ -> false)) in
  if !ahead = '\xEF' then String.iter expect "\xEF\xBB\xBF";
  let file = value ~top:true true in
  if peek () <> '\000' then fail "the file goes on after its object";
  file

(* The fields of an object that has only these keys, each at most once. *)
let fields known = function
  | Object items when List.for_all (fun (key, _) -> List.mem key known) items
                      && List.length (List.sort_uniq compare (List.map fst items)) = List.length items ->
      fun key -> List.assoc_opt key items
  | _ -> fail ("an object's fields must be different, and among " ^ String.concat ", " known)

let required = function Some value -> value | None -> fail "a field is missing"
let list item = function Array items -> List.rev (List.rev_map item items) | _ -> fail "a list is expected"
let optional_list item field = list item (Option.value field ~default:(Array []))

(* Numbers *)

let ratio = Str.regexp {|\([+-]?[0-9]+\)/\(0*[1-9][0-9]*\)$|}
let decimal = Str.regexp {|\([+-]?\)\([0-9]*\)\.?\([0-9]*\)\([eE]\([+-]?[0-9][0-9]?[0-9]?[0-9]?\)\)?$|}
let whole k = { qnum = k; qden = Big.one }

let number = function
  | (Word s | Text s) when Str.string_match ratio s 0 && Str.match_end () = String.length s ->
      { qnum = Big.of_string (Str.matched_group 1 s); qden = Big.of_string (Str.matched_group 2 s) }
  | (Word s | Text s) when Str.string_match decimal s 0 && Str.match_end () = String.length s ->
      let part k = try Str.matched_group k s with Not_found -> "0" in
      if part 2 ^ part 3 = "" then fail "a number has no digit";
      let digits = Big.of_string (part 1 ^ part 2 ^ part 3) and e = int_of_string (part 5) - String.length (part 3) in
      let power = Big.pow (Big.of_int 10) (abs e) in
      if e >= 0 then whole (Big.mul digits power) else { qnum = digits; qden = power }
  | _ -> fail "a number is expected"

let index n = function
  | Word s when s <> "" && String.for_all (fun c -> '0' <= c && c <= '9') s && Big.lt (Big.of_string s) n ->
      Big.of_string s
  | _ -> fail "an index is out of range"

(* A list as a function of the index. *)
let at default items =
  let entries = Array.of_list items in
  fun k ->
    if Big.leq Big.zero k && Big.lt k (Big.of_int (Array.length entries)) then entries.(Big.to_int k) else default

let length items = Big.of_int (List.length items)
let vector = at (whole Big.zero)

let matrix rows columns json =
  let entries = list (list number) json in
  if length entries <> rows || List.exists (fun row -> length row <> columns) entries then
    fail "a matrix has the wrong size";
  at (vector []) (List.map vector entries)

(* Problems *)

let pair n = function Array [ i; j ] -> index n i, index n j | _ -> fail "a pair is expected"

let term fewest most n json =
  match List.rev (list Fun.id json) with
  | c :: factors when fewest <= List.length factors && List.length factors <= most ->
      number c, List.rev_map (index n) factors
  | _ -> fail "a term has the wrong length"

let variable json =
  let field = fields [ "kind"; "name"; "lower"; "upper" ] json in
  match field "kind", Option.map number (field "lower"), Option.map number (field "upper") with
  | Some (Text "binary"), None, None -> Binary
  | Some (Text "spin"), None, None -> Spin
  | Some (Text "integer"), lower, upper -> Integer (lower, upper)
  | Some (Text "continuous"), lower, upper -> Continuous (lower, upper)
  | _ -> fail "a variable's kind is unknown, or has no bounds"

let row degree n json =
  let field = fields [ "terms"; "relation"; "rhs"; "name" ] json in
  let left = list (term 1 degree n) (required (field "terms")) and rhs = number (required (field "rhs")) in
  match field "relation" with
  | Some (Text "<=") -> LessEqual (left, rhs)
  | Some (Text "=") -> Equal (left, rhs)
  | Some (Text ">=") -> GreaterEqual (left, rhs)
  | _ -> fail "a row's relation is unknown"

(* The problem, and the length of its solutions. *)
let problem json =
  let only keys = fields ("class" :: "sense" :: "name" :: keys) json in
  match (match json with Object items -> List.assoc_opt "class" items | _ -> None) with
  | Some (Text "model") ->
      let field =
        only [ "variables"; "constant"; "linear"; "quadratic"; "higher"; "rows"; "polynomial_rows"; "pairs" ] in
      let variables = list variable (required (field "variables")) in
      let n = length variables in
      let all parts = List.concat_map (fun (key, item) -> optional_list (item n) (field key)) parts in
      let constant = Option.fold (field "constant") ~none:(whole Big.zero) ~some:number in
      let terms = all [ "linear", term 1 1; "quadratic", term 2 2; "higher", term 3 100 ] in
      let rows = all [ "rows", row 1; "polynomial_rows", row 100 ] in
      Model (n, at Binary variables, (constant, []) :: terms, rows, all [ "pairs", pair ]), n
  | Some (Text "qap") ->
      let field = only [ "a"; "b"; "c" ] in
      let a = required (field "a") and b = required (field "b") in
      let m = length (list Fun.id a) and r = length (list Fun.id b) in
      let c = Option.fold (field "c") ~none:(fun _ -> vector []) ~some:(matrix m r) in
      Qap (m, r, matrix m m a, matrix r r b, c), m
  | Some (Text "maxcut") ->
      let field = only [ "vertices"; "edges"; "names" ] in
      let n = index (Big.of_int 1_000_001) (required (field "vertices")) in
      let edge = function Array [ i; j; w ] -> (index n i, index n j), number w | _ -> fail "an edge is expected" in
      MaxCut (n, list edge (required (field "edges"))), n
  | Some (Text ("stable_set" | "clique" as name)) ->
      let field = only [ "weights"; "edges"; "names" ] in
      let weights = list number (required (field "weights")) in
      let n = length weights in
      let edges = list (pair n) (required (field "edges")) in
      (if name = "clique" then Clique (n, vector weights, edges) else StableSet (n, vector weights, edges)), n
  | _ -> fail "the problem's class is unknown"

type t = { problem : problem; claim : claim option; solution : (Big.t -> q) option; is_enclosed : bool }

let read channel =
  let field =
    fields ([ "format_version"; "sense"; "bound"; "problem"; "solution"; "enclosure" ] @ the_proof) (parse channel) in
  if not (List.mem (field "format_version") [ Some (Word "1"); Some (Word "2"); Some (Word "3") ]) then
    fail "the version is unknown";
  let stated = required (field "problem") in
  let problem, size = problem stated in
  let claim =
    match field "sense", required (field "bound"), stated with
    | sense, _, Object items when sense <> List.assoc_opt "sense" items ->
        fail "the certificate's sense is not its problem's"
    | _, Word "null", _ -> None
    | _, Text "infeasible", _ -> Some Infeasible
    | Some (Text "min"), bound, _ -> Some (AtLeast (number bound))
    | Some (Text "max"), bound, _ -> Some (AtMost (number bound))
    | _ -> fail "the sense is unknown" in
  let solution = Option.map (list number) (field "solution") in
  if claim = None && solution = None then fail "the certificate claims nothing";
  if Option.fold solution ~none:false ~some:(fun s -> length s <> size) then fail "the solution has the wrong length";
  { problem; claim; solution = Option.map vector solution; is_enclosed = field "enclosure" <> None }
