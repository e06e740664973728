# Checks the proofs, compares their assumptions with assumptions.txt, and builds the kernel in BUILD.
BUILD ?= ../../build/proven
COQ := Statement Numbers Table Polynomial Interval Box Fact Gram Elimination Kernel Program Models Qap Prices Solutions \
       Enclosure Checker
OCAML := certificate.ml hints.ml main.ml

$(BUILD)/kernel: $(BUILD)/proven.ml $(OCAML:%=ocaml/%)
	cp $(OCAML:%=ocaml/%) $(BUILD)
	cd $(BUILD) && ocamlfind ocamlopt -inline 200 -package zarith,str -linkpkg proven.mli proven.ml $(OCAML) -o kernel

$(BUILD)/proven.ml: $(COQ:%=coq/%.v) coq/Extract.v assumptions.txt
	@command -v coqc >/dev/null && ocamlfind query zarith >/dev/null || \
	  { echo "This needs Coq 8.16 and Zarith: apt-get install coq libzarith-ocaml-dev ocaml-findlib" >&2; exit 1; }
	rm -f $(BUILD)/kernel && mkdir -p $(BUILD) && cp coq/*.v $(BUILD)
	@! grep -nE 'Extr|Declare ML|\<Load\>' $(COQ:%=coq/%.v) || { echo "Only Extract.v may direct the extraction" >&2; exit 1; }
	cd $(BUILD) && for file in $(COQ); do coqc -q $$file.v || exit 1; done
	cd $(BUILD) && coqc -q Extract.v > assumptions.log
	grep -o '^[^ ][^ ]*' $(BUILD)/assumptions.log | LC_ALL=C sort | diff assumptions.txt -
	@cat $(BUILD)/assumptions.log

.DELETE_ON_ERROR:
