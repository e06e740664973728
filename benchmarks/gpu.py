"""Large QAPs on a GPU. Each row is a whole `certlb solve` process, and then `certlb verify` on its certificate.

A row of the paper's is aimed at the paper's bound, and any other has only its time limit. No row takes ten minutes.
"""

from pathlib import Path

from harness import Row, arguments, fill, print_table, solve_and_verify, table

LIMITS = {  # seconds
    **dict.fromkeys(("tai60b", "tai80a", "tai80b", "sko81"), 300),
    **dict.fromkeys(("sko100a", "tai100a", "tai100b", "tho150", "tai150b"), 480),
}


def main() -> None:
    parser = arguments(__doc__, "gpu")
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--time-limit", type=float, help="seconds, in place of each row's own")
    parser.add_argument("--within", type=float, help="stop at this share below the published bound, if not the paper's")
    options = parser.parse_args()
    bounds = [row for row in table(options.data / "published.csv") if row["kind"] == "lower_bound"]
    claims = {Path(row["file"]).stem: row for row in sorted(bounds, key=lambda row: row["method"] == "secant")}

    def measure(name: str) -> Row:
        claim = claims[name]
        flags = [
            "--no-cuts",
            "--no-branch",
            "--device",
            options.device,
            "--time-limit",
            options.time_limit or LIMITS[name],
        ]
        if (share := 0 if claim["method"] == "secant" else options.within) is not None:
            flags += ["--target", int(int(claim["value"]) * (1 - share))]
        return solve_and_verify(
            options.data / claim["file"], options.certificates / f"{name}.json", *flags, threads=None
        )

    rows = []
    for name, row in fill(options, LIMITS, measure).items():
        published, bound = int(claims[name]["value"]), int(row["bound"])
        cost = sum(row["steps"].values()), f"{row['wall']:.0f}", f"{row['verify_seconds']:.0f}", row["megabytes"]
        rows.append(
            (name, row["order"], published, bound, f"{bound / published - 1:+.3%}", *cost, row.get("device", "none"))
        )
    print_table(("file", "order", "published", "certified", "", "steps", "seconds", "to verify", "MB", "device"), rows)


if __name__ == "__main__":
    main()
