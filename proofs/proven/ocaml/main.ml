(* TRUSTED. `kernel CERT` reads a proof from its standard input, and prints what Checker.v's theorems then say of the
   certificate's problem, with the status 0. Otherwise it says why not, with 1 (not proven) or 2 (malformed). *)

let text (q : Proven.q) = Q.to_string (Q.make q.qnum q.qden)
let refuse status reason = print_endline reason; exit status

let solution (file : Certificate.t) s =
  if file.is_enclosed then
    match Proven.check_enclosure file.problem s (Hints.enclosure ()) with
    | Some ((radius, least), most) ->
        Printf.sprintf "a feasible solution within %s of the given one has a value from %s to %s"
          (text radius) (text least) (text most)
    | None -> refuse 1 "the kernel refuses the solution's enclosure"
  else
    match Proven.check_solution file.problem s with
    | Some value -> "the solution is feasible with value " ^ text value
    | None -> refuse 1 "the solution is not feasible"

let claim (file : Certificate.t) claim =
  if not (Proven.check_claim file.problem claim (Hints.argument ())) then
    refuse 1 (Printf.sprintf "the kernel refuses the proof, at step %d" (Hints.steps_read ()));
  match claim with
  | AtLeast bound -> "minimum >= " ^ text bound
  | AtMost bound -> "maximum <= " ^ text bound
  | Infeasible -> "the problem is infeasible"

let () =
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20; space_overhead = 150; max_overhead = 1_000_000 };
  if Array.length Sys.argv <> 2 then refuse 2 "usage: kernel CERT < PROOF";
  try
    let file = Certificate.read (open_in_bin Sys.argv.(1)) in
    let of_solution = Option.map (solution file) file.solution in
    let of_claim = Option.map (claim file) file.claim in
    print_endline (String.concat "; " (List.filter_map Fun.id [ of_claim; of_solution ]))
  with
  | Certificate.Malformed reason | Sys_error reason -> refuse 2 reason
  | Hints.Unreadable -> refuse 1 "the proof is cut short or damaged"
  | Out_of_memory | Stack_overflow | Z.Overflow -> refuse 2 "the kernel has run out of memory"
